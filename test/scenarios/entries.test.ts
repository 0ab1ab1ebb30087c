import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ALWAYS_MSBUILD, runAsUsersDo } from '../rig/process.ts';
import { application, FRAMEWORK, library, props, SOLUTION, sln, solution } from '../rig/solutions.ts';
import { testProject } from '../rig/test-projects.ts';
import { workspace } from '../rig/workspace.ts';

runAsUsersDo();

const paths = (...names) => names.map((name) => `${name}/${name}.csproj`);
const reference = (name, metadata = '') => `<ProjectReference Include="../${name}/${name}.csproj" ${metadata} />`;

it("builds a project's stale reference alone, with the properties that the project gives it", async () => {
  const repo = workspace(
    {
      ...library('Core', { frameworks: `${FRAMEWORK};netstandard2.0` }),
      ...application('App', { references: ['Core'], body: 'Core.Text()' }),
      'App/Directory.Build.rsp': '-p:Company=FromResponseFile',
    },
    { args: ['-c', 'Release'], ...ALWAYS_MSBUILD },
  );
  const options = { solution: 'App/App.csproj' };
  await repo.seed(options);
  repo.edit('Core/Core.cs', '"core"', '"new"');
  const run = await repo.buildFresh(options);
  expect(run.outcomes).toEqual({ App: 'refreshed', Core: 'built' });
  expect(run.report.waves).toBe(1);

  repo.edit('Core/Core.cs', '"new"', 'broken');
  expect((await repo.futd('build', options)).outcomes).toEqual({ App: 'not-run', Core: 'failed' });
});

it('shares records between a solution, one of its projects and another solution', async () => {
  const repo = workspace(
    solution(library('Core'), testProject('Tests', 'xunit2', { references: ['Core'], text: 'Core.Text()' }), {
      'Other.sln': sln(paths('Core', 'Tests')),
      'Mapped.sln': sln(paths('Core'), { mapping: () => 'Debug' }),
    }),
    { args: ['-c', 'Release'] },
  );
  repo.env.RUNS = join(repo.home, 'runs');
  mkdirSync(repo.env.RUNS);
  const tests = { solution: 'Tests/Tests.csproj' };
  await repo.seed({ solution: SOLUTION });
  expect((await repo.buildFresh(tests)).outcomes).toEqual({ Core: 'cached', Tests: 'cached' });

  repo.edit('Core/Core.cs', '"core"', '"new"');
  expect(await repo.seed({ ...tests, command: 'test' })).toMatchObject({ built: ['Core'], tests: { Tests: 'passed' } });
  expect((await repo.seed({ solution: 'Other.sln' })).built).toEqual([]);
  expect((await repo.futd('check', { solution: 'Mapped.sln' })).reasons.Core).toMatch(/^SolutionChanged/);
});

it("takes from a solution's records only the frameworks that one project needs", async () => {
  const frameworks = `${FRAMEWORK};netstandard2.0`;
  const repo = workspace(
    solution(
      library('Core', { frameworks }),
      library('Mid', { frameworks, references: ['Core'] }),
      library('App', { references: ['Mid'] }),
    ),
  );
  const app = { solution: 'App/App.csproj' };
  await repo.seed({ solution: SOLUTION });
  expect((await repo.buildFresh(app)).built).toEqual([]);
  // netstandard lacks this type, so the solution would now fail.
  repo.edit('Core/Core.cs', '"core"', 'System.DateOnly.MinValue.ToString()');
  await repo.seed(app);
});

it('does not share records between solutions that have targets of their own', async () => {
  const repo = workspace({
    ...library('Core'),
    'One.sln': sln(paths('Core')),
    'Two.sln': sln(paths('Core')),
    'Directory.Solution.targets': props('<PropertyGroup><Platform>Any CPU</Platform></PropertyGroup>'),
  });
  await repo.seed({ solution: 'One.sln' });
  expect((await repo.futd('check', { solution: 'Two.sln' })).reasons.Core).toMatch(/^FirstRun/);
});

it('does not share the record of a project that can tell a solution from none', async () => {
  const title = (text) => `<PropertyGroup><AssemblyTitle>Is ${text}</AssemblyTitle></PropertyGroup>`;
  const projects = {
    Late: library('Late', { rest: title('$(Configuration) $(Platform)') }),
    Reads: library('Reads', { rest: title('$(SolutionName)') }),
    Visible: library('Visible', { items: '<CompilerVisibleProperty Include="SolutionDir" />' }),
    Assigns: library('Assigns', { properties: '<Configuration>Release</Configuration>' }),
    Early: { ...library('Early'), 'Early/Directory.Build.props': props(title('$(Configuration)')) },
    // A solution overrules this, and so its references are built in another configuration.
    Chooses: library('Chooses', { items: reference('Below', 'SetConfiguration="Configuration=Release"') }),
  };
  const names = Object.keys(projects);
  const repo = workspace(
    solution(...Object.values(projects), library('Below'), {
      'dirs.proj': `<Project><Target Name="Build"><MSBuild Projects="${paths(...names).join(';')}" /></Target>
        <Target Name="Restore"><MSBuild Projects="${paths(...names).join(';')}" Targets="Restore" /></Target></Project>`,
    }),
  );
  await repo.seed({ solution: SOLUTION });
  // The first wave fails for want of Below in Release, and its error must not be printed.
  const run = await repo.buildFresh({ solution: 'dirs.proj' });
  expect(run.built).toEqual(['Assigns', 'Below', 'Chooses', 'Early', 'Reads', 'Visible', 'dirs']);
  expect(run.reasons.Reads).toBe(
    `SolutionChanged: it was built for ${SOLUTION}, and Reads/Reads.csproj reads the solution's properties`,
  );
});

it('uses the cache with -graph, unless a graph builds in another way', async () => {
  const repo = workspace(
    {
      ...library('Core', { frameworks: `${FRAMEWORK};netstandard2.0` }),
      ...library('Mid', { references: ['Core'], body: 'Core.Text()' }),
    },
    { args: ['-graph'], ...ALWAYS_MSBUILD },
  );
  const options = { solution: 'Mid/Mid.csproj' };
  await repo.seed(options);
  repo.edit('Core/Core.cs', '"core"', '"new"');
  expect((await repo.buildFresh(options)).outcomes).toEqual({ Core: 'built', Mid: 'refreshed' });

  const withFramework = await repo.futd('check', { ...options, args: ['-f', FRAMEWORK] });
  expect(withFramework.reasons.Mid).toContain('TargetFramework is set for a project with references');
  repo.edit('Mid/Mid.csproj', '</PropertyGroup>', '<Title>$(IsGraphBuild)</Title></PropertyGroup>');
  expect((await repo.futd('check', options)).reasons.Mid).toContain('Mid/Mid.csproj reads IsGraphBuild');
});
