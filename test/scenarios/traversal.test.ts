import { mkdirSync } from 'node:fs';
import { EOL } from 'node:os';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ALWAYS_MSBUILD } from '../rig/process.ts';
import { application, FRAMEWORK, library, OUT, sln } from '../rig/solutions.ts';
import { testProject } from '../rig/test-projects.ts';
import { handWrittenTraversal, TRAVERSAL_SDK, traversal } from '../rig/traversal-sdk.ts';
import { workspace } from '../rig/workspace.ts';

const options = { solution: 'dirs.proj' };

it("skips the projects of a traversal SDK's project, finds a new one, and runs their tests", async () => {
  const repo = workspace({
    ...TRAVERSAL_SDK,
    'dirs.proj': traversal(),
    ...library('Two', { frameworks: `${FRAMEWORK};netstandard2.0` }),
  });
  repo.env.RUNS = join(repo.home, 'runs');
  mkdirSync(repo.env.RUNS);
  expect(await repo.seed(options)).toMatchObject({ uncached: [], report: { waves: 1 } });
  repo.write(testProject('Tests', 'xunit2'));
  expect(await repo.buildFresh(options)).toMatchObject({ built: ['Tests', 'dirs'], report: { waves: 1 } });
  expect(await repo.seed({ ...options, command: 'test' })).toMatchObject({ built: [], tests: { Tests: 'passed' } });

  // The wave's driver lies beside the traversal, whose wildcard must not take it.
  repo.write(library('Third'));
  expect((await repo.seed({ ...options, args: ['-graph'] })).built).toEqual(['Third', 'dirs']);
});

it("refreshes a hand-written traversal's copies, and builds what its own targets change", {
  tags: ['quick'],
}, async () => {
  const ship =
    '<Target Name="Ship" AfterTargets="Build"><Copy SourceFiles="@(Built)" DestinationFolder="artifacts" /></Target>';
  const repo = workspace(
    {
      'dirs.proj': handWrittenTraversal(ship),
      ...library('Core'),
      ...application('App', { references: ['Core'], body: 'Core.Text()' }),
    },
    ALWAYS_MSBUILD,
  );
  expect(await repo.seed(options)).toMatchObject({ uncached: [], report: { waves: 1 } });
  repo.edit('Core/Core.cs', '"core"', '"new"');
  expect((await repo.buildFresh(options)).outcomes).toEqual({ App: 'refreshed', Core: 'built', dirs: 'refreshed' });

  const generate =
    '<Target Name="Generate" BeforeTargets="Build"><Exec Command="echo class Made {}&gt; App/Made.ignored.cs" /></Target>';
  repo.write({ 'dirs.proj': handWrittenTraversal(generate + ship) });
  expect((await repo.buildFresh(options)).built).toEqual(['App', 'dirs']);
});

it('builds a project whose sources an earlier one of the traversal rewrites', async () => {
  const generate = `<Target Name="Generate" AfterTargets="CoreCompile">
    <WriteLinesToFile File="../App/Made.cs" Lines="class One {}" Overwrite="true" WriteOnlyWhenDifferent="true" /></Target>`;
  const repo = workspace({
    'dirs.proj': handWrittenTraversal('', '<MSBuild Projects="Tool/Tool.csproj;App/App.csproj" />'),
    ...library('Tool', { rest: generate }),
    ...library('App'),
    'App/Made.cs': `class One {}${EOL}`,
  });
  await repo.seed(options);
  repo.edit('Tool/Tool.csproj', 'class One', 'class Two');
  expect((await repo.buildFresh(options)).reasons.App).toBe('InputChanged: App/Made.cs changed');
});

it("fails as dotnet does when a project comes to use another's outputs before they are built", async () => {
  const inOrder = (projects) => ({ 'dirs.proj': handWrittenTraversal('', `<MSBuild Projects="${projects}" />`) });
  const repo = workspace({
    ...inOrder('Core/Core.csproj;App/App.csproj'),
    ...library('Core'),
    ...library('App', { body: 'Core.Text()', items: `<Reference Include="../Core/${OUT}/Core.dll" />` }),
  });
  await repo.seed(options);
  repo.checkOut();
  expect((await repo.futd('check', { solution: 'App/App.csproj' })).reasons.App).toContain('with no reference to it');
  repo.write(inOrder('App/App.csproj;Core/Core.csproj'));
  expect((await repo.futd('build', options)).outcomes.App).toBe('failed');
});

it("keeps what a traversal does to a project after its build out of that project's record", async () => {
  const after = (step) => ({ 'dirs.proj': handWrittenTraversal('', `<MSBuild Projects="@(Member)" />${step}`) });
  const repo = workspace({
    ...after(`<Exec Command="echo signed&gt;&gt; Core/${OUT}/Core.deps.json" />`),
    ...library('Core'),
    ...library('Other'),
  });
  expect((await repo.seed(options)).uncached).toEqual([
    `Core/Core.csproj: dirs.proj alters Core/${OUT}/Core.deps.json`,
    expect.stringMatching(/^dirs.proj: it runs the task Exec/),
  ]);

  const elsewhere = 'NoBuild=true;PackageOutputPath=$(MSBuildThisFileDirectory)artifacts';
  repo.write(after(`<MSBuild Projects="Other/Other.csproj" Targets="Pack" Properties="${elsewhere}" />`));
  const run = await repo.buildFresh(options);
  expect(run.built).toEqual(['Core', 'dirs']);
  expect(run.uncached).toEqual([expect.stringMatching(/^dirs.proj: it runs targets of Other\/Other.csproj/)]);
});

it('builds a project again once its traversal stops asking it for more than a build', async () => {
  const asking = (step) => ({ 'dirs.proj': handWrittenTraversal('', `<MSBuild Projects="@(Member)" />${step}`) });
  const repo = workspace({
    ...asking(`<MSBuild Projects="Packed/Packed.csproj" Targets="Pack" />
      <MSBuild Projects="Twice/Twice.csproj" Properties="Version=2.0" />`),
    ...library('Packed'),
    ...library('Twice'),
  });
  expect((await repo.seed(options)).uncached).toEqual([]);
  repo.write(asking(''));
  expect((await repo.buildFresh(options)).built).toEqual(['Packed', 'Twice', 'dirs']);
});

it('caches a NoTargets project for one global.json, unless the project itself turns the check off', async () => {
  const noTargets = (properties) => ({
    'Pack/Pack.csproj': `<Project Sdk="Microsoft.Build.NoTargets/3.7.56">
      <PropertyGroup><TargetFramework>${FRAMEWORK}</TargetFramework>${properties}</PropertyGroup>
      <ItemGroup><None Include="data.txt" CopyToOutputDirectory="PreserveNewest" /></ItemGroup></Project>`,
  });
  const repo = workspace({ ...noTargets(''), 'Pack/data.txt': 'one' });
  const pack = { solution: 'Pack/Pack.csproj' };
  await repo.seed(pack);
  repo.write({ 'Pack/data.txt': 'two' });
  expect((await repo.buildFresh(pack)).outcomes).toEqual({ Pack: 'refreshed' });
  // MSBuild takes an SDK's version from the global.json above the solution, where there is one.
  repo.write({ 'Far/global.json': '{}', 'Far/All.sln': sln(['../Pack/Pack.csproj']) });
  expect((await repo.futd('check', { solution: 'Far/All.sln' })).reasons.Pack).toContain('global.json');
  repo.write(noTargets('<DisableFastUpToDateCheck>true</DisableFastUpToDateCheck>'));
  expect((await repo.seed(pack)).uncached).toEqual(['Pack/Pack.csproj: DisableFastUpToDateCheck is true']);
});
