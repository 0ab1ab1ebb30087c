import { describe, expect, it } from 'vitest';
import { needsSdk } from '../rig/needs.ts';
import { ALWAYS_MSBUILD, runAsUsersDo } from '../rig/process.ts';
import {
  application,
  chain,
  FRAMEWORK,
  library,
  OUT,
  project,
  props,
  SDK,
  sln,
  slnx,
  solution,
  solutionOf,
} from '../rig/solutions.ts';
import { seededWorkspace, workspace } from '../rig/workspace.ts';

runAsUsersDo();

const paths = (...names) => names.map((name) => `${name}/${name}.csproj`);
const BOTH = `${FRAMEWORK};netstandard2.0`;

describe('changing the graph', () => {
  const repo = seededWorkspace(solution(chain(), library('Other')), ALWAYS_MSBUILD);

  it('builds only a new project and its new dependant', async () => {
    repo.write({
      ...library('New', { references: ['Core'] }),
      ...solutionOf(paths('Core', 'Mid', 'App', 'Other', 'New')),
    });
    repo.edit('App/App.csproj', '<ItemGroup>', '<ItemGroup><ProjectReference Include="../New/New.csproj" />');
    expect((await repo.build()).built).toEqual(['App', 'New']);
  });

  it('follows a removed reference and a renamed project', async () => {
    repo.write({ ...library('Mid'), 'Other/Other.csproj': null, 'Other/Renamed.csproj': project() });
    repo.write(solutionOf([...paths('Core', 'Mid', 'App'), 'Other/Renamed.csproj']));
    expect((await repo.build()).outcomes).toEqual({ App: 'built', Core: 'cached', Mid: 'built', Renamed: 'built' });
  });

  it('fails on a cycle, as the solution build does', async () => {
    repo.write(library('Core', { references: ['Mid'] }));
    expect((await repo.build({ fails: true })).status).toBe(1);
  });

  it('builds a single project through its entry', async () => {
    const options = { solution: 'Mid/Mid.csproj' };
    await repo.seed(options);
    expect((await repo.buildFresh(options)).outcomes).toEqual({ Core: 'cached', Mid: 'cached' });
    repo.edit('Mid/Mid.cs', 'Core.Text()', '"mid"');
    expect((await repo.buildFresh(options)).built).toEqual(['Mid']);
  });

  it("runs a solution's own targets in exactly one wave, on every run", async () => {
    const hook =
      '<Target Name="Announce" AfterTargets="Build"><Message Importance="high" Text="solution hook ran" /></Target>';
    repo.write({ 'Directory.Solution.targets': props(hook) });
    await repo.seed();
    for (const edit of [false, true]) {
      if (edit) repo.edit('Mid/Mid.cs', 'Core.Text()', '"mid"');
      const run = await repo.buildFresh();
      expect(run.output.match(/solution hook ran/g)).toHaveLength(1);
      expect(run.built).toEqual(edit ? ['App', 'Mid'] : []);
    }
  });

  it('leaves other targets to dotnet, and says so', async () => {
    const run = await repo.seed({ args: ['-t:Rebuild'] });
    expect(run.built).toHaveLength(4);
    expect(run.reasons.App).toContain('with -t');
  });
});

// As Jenkins names a second workspace.
it('builds a part of a solution with "@" in its path, or all of it where the SDK cannot', {
  tags: ['older-sdks'],
}, async () => {
  const repo = workspace(solution(library('Core'), library('Other')), { folder: 'job@2' });
  await repo.seed();
  repo.write({ 'Core/New.cs': 'class New {}' });
  const run = await repo.buildFresh({ own: ['--always-msbuild'] });
  expect(run.built).toEqual(SDK >= 10 ? ['Core'] : ['Core', 'Other']);
  if (SDK < 10) expect(run.reasons.Other).toMatch(/^NeededInWave: SDK .* with "@" in its path/);
  expect((await repo.buildFresh()).built).toEqual([]);
});

describe('one graph in C#, F# and VB', () => {
  // No two clean builds give the same reference assembly for F# before SDK 10, nor with the SDK 10.0.100 under Wine.
  const STEADY_FSHARP = SDK > 9 && !process.env.FUTD_TEST_WINE;
  const projects = ['App/App.csproj', 'Fs/Fs.fsproj', 'Vb/Vb.vbproj'];
  const files = {
    ...application('App', {
      body: 'Fs.text() + Vb.Words.Text()',
      items: '<ProjectReference Include="../Fs/Fs.fsproj" /><ProjectReference Include="..\\Vb\\Vb.vbproj" />',
    }),
    'Fs/Fs.fsproj': project({
      items: '<Compile Include="Fs.fs" />',
      properties: `<ProduceReferenceAssembly>${STEADY_FSHARP}</ProduceReferenceAssembly>`,
    }),
    'Fs/Fs.fs': 'module Fs\nlet text () = "f"\n',
    'Vb/Vb.vbproj': project(),
    'Vb/Vb.vb':
      'Public Class Words\n  Public Shared Function Text() As String\n    Return "v"\n  End Function\nEnd Class\n',
    'New.slnx': slnx(projects),
    'Old.sln': sln(projects),
    'filters/Two.slnf': JSON.stringify({
      solution: { path: '..\\Old.sln', projects: ['App\\App.csproj', 'Vb\\Vb.vbproj'] },
    }),
  };

  it.each([...(needsSdk(9) ? ['New.slnx'] : []), 'Old.sln', 'filters/Two.slnf'])(
    'gets the same decisions as %s',
    async (name) => {
      const repo = workspace(files);
      const options = { solution: name };
      await repo.seed(options);
      repo.edit('Vb/Vb.vb', '"v"', '"V"');
      expect((await repo.buildFresh(options)).outcomes).toEqual({ App: 'refreshed', Fs: 'cached', Vb: 'built' });
      repo.edit('Fs/Fs.fs', '"f"', '"F"');
      repo.commit();
      repo.checkOut();
      // A filter cannot be asked for a project that it leaves out.
      expect((await repo.seed(options)).built).toEqual(name.endsWith('f') || !STEADY_FSHARP ? ['App', 'Fs'] : ['Fs']);
      expect(await repo.run('App')).toBe('FV');
    },
  );
});

describe('frameworks', () => {
  const repo = seededWorkspace(
    solution(
      library('Dep'),
      library('Lib', {
        frameworks: BOTH,
        items: `<ProjectReference Include="../Dep/Dep.csproj" Condition="'$(TargetFramework)' == '${FRAMEWORK}'" />`,
      }),
      application('App', { references: ['Lib'], body: 'Lib.Text()' }),
      library('Outer', {
        items:
          '<ProjectReference Include="../Lib/Lib.csproj" SkipGetTargetFrameworkProperties="true" ReferenceOutputAssembly="false" />',
      }),
    ),
    ALWAYS_MSBUILD,
  );

  it('builds a two-framework library when the API that one of them uses changes', async () => {
    repo.edit('Dep/Dep.cs', 'Text()', 'Text(int unused = 0)');
    expect((await repo.build({ own: ['--reach', 'api'] })).built).toEqual(['App', 'Dep', 'Lib', 'Outer']);
  });

  it('builds against a placed multi-targeted library', async () => {
    repo.edit('App/App.cs', 'Lib.Text()', 'Lib.Text() + "!"');
    expect((await repo.build()).built).toEqual(['App']);
  });

  it('follows a reference that is pinned to another framework', async () => {
    repo.edit('App/App.csproj', 'Lib.csproj"', 'Lib.csproj" SetTargetFramework="TargetFramework=netstandard2.0"');
    expect((await repo.build()).built).toEqual(['App']);
    expect(repo.read(`App/${OUT}/Lib.dll`)).toContain('.NETStandard');
  });

  it('is right for a reference that asks for every framework', async () => {
    repo.edit('Outer/Outer.cs', '"outer"', '"edited"');
    expect((await repo.build()).built).toEqual(['Lib', 'Outer']);
  });

  it('skips everything under another log path, verbosity or run id', async () => {
    const run = await repo.seed({
      own: ['-v:q'],
      args: [`-bl:${repo.home}/mine.binlog`, '-m:1'],
      env: { GITHUB_RUN_ID: '2' },
    });
    expect(run.report).toMatchObject({ restore: 'skipped', waves: 0 });
  });

  it('keeps one framework apart from the whole', async () => {
    const options = { args: ['-f', FRAMEWORK], solution: 'App' };
    await repo.seed(options);
    expect((await repo.buildFresh(options)).outcomes).toEqual({ App: 'cached', Dep: 'cached', Lib: 'cached' });
  });
});
