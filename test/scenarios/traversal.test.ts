import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ALWAYS_MSBUILD } from '../rig/process.ts';
import { application, FRAMEWORK, library } from '../rig/solutions.ts';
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
});

it("refreshes a hand-written traversal's copies, and builds what its own targets change", async () => {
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

it('caches a NoTargets project, unless the project itself turns the check off', async () => {
  const noTargets = (properties) => ({
    'Pack/Pack.proj': `<Project Sdk="Microsoft.Build.NoTargets/3.7.56">
      <PropertyGroup><TargetFramework>${FRAMEWORK}</TargetFramework>${properties}</PropertyGroup>
      <ItemGroup><None Include="data.txt" CopyToOutputDirectory="PreserveNewest" /></ItemGroup></Project>`,
  });
  const repo = workspace({ ...noTargets(''), 'Pack/data.txt': 'one' });
  const pack = { solution: 'Pack/Pack.proj' };
  await repo.seed(pack);
  repo.write({ 'Pack/data.txt': 'two' });
  expect((await repo.buildFresh(pack)).outcomes).toEqual({ Pack: 'refreshed' });
  repo.write(noTargets('<DisableFastUpToDateCheck>true</DisableFastUpToDateCheck>'));
  expect((await repo.seed(pack)).uncached).toEqual(['Pack/Pack.proj: DisableFastUpToDateCheck is true']);
});
