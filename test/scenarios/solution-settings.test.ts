import { describe, expect, it } from 'vitest';
import { ALWAYS_MSBUILD, runAsUsersDo } from '../rig/process.ts';
import { application, library, OUT, props, sln, solution } from '../rig/solutions.ts';
import { seededWorkspace, workspace } from '../rig/workspace.ts';

runAsUsersDo();

const paths = (...names) => names.map((name) => `${name}/${name}.csproj`);

describe('a solution with mappings, in Release', () => {
  const projects = paths('App', 'Mapped', 'LeftOut', 'Tool', 'Late');
  const solutionFile = (mapped) =>
    sln(projects, {
      mapping: (path, configuration) =>
        path.startsWith('LeftOut') ? null : path.startsWith('Mapped') ? mapped : configuration,
      dependencies: { 'Late/Late.csproj': paths('Tool') },
    });
  const rest =
    '<Target Name="Ship" AfterTargets="Build"><Copy SourceFiles="$(TargetPath)" DestinationFolder="$(SolutionDir)drop" /></Target>';
  const repo = seededWorkspace(
    {
      'All.sln': solutionFile('Debug'),
      'Directory.Build.rsp': '-p:Company=FromResponseFile',
      ...application('App', { references: ['Outside', 'Mapped'], body: 'Outside.Text()', rest }),
      ...Object.assign({}, ...['Outside', 'Mapped', 'LeftOut', 'Tool', 'Late'].map((name) => library(name))),
    },
    { args: ['-c', 'Release'], ...ALWAYS_MSBUILD },
  );

  it('skips everything, and does not list the project that it leaves out', async () => {
    const run = await repo.build();
    expect(run.outcomes).toEqual({
      App: 'cached',
      Late: 'cached',
      Mapped: 'cached',
      Outside: 'cached',
      Tool: 'cached',
    });
    expect(run.report.waves).toBe(0);
    expect(repo.has('drop/App.dll')).toBe(true);
  });

  it('builds a project outside the solution through its dependant', async () => {
    repo.edit('Outside/Outside.cs', '"outside"', '"edited"');
    expect((await repo.build()).built).toEqual(['App', 'Outside']);
  });

  it('gives a stale project its own configuration and the response file', async () => {
    repo.edit('Mapped/Mapped.cs', '"mapped"', '"edited"');
    expect((await repo.build()).built).toEqual(['Mapped']);
    expect(repo.read(`Mapped/${OUT}/Mapped.dll`)).toContain('FromResponseFile');
  });

  it('follows a changed mapping', async () => {
    repo.write({ 'All.sln': solutionFile('Release') });
    const run = await repo.build();
    expect(run.built).toEqual(['App', 'Mapped']);
    expect(run.reasons.Mapped).toMatch(/^SolutionChanged/);
  });

  it('builds a dependant that only the solution file names', async () => {
    repo.edit('Tool/Tool.cs', '"tool"', '"edited"');
    const run = await repo.build();
    expect(run.built).toEqual(['Late', 'Tool']);
    expect(run.output).toMatch(/Tool -> [\s\S]*Late -> /);
    expect(run.output).not.toContain('again:');
  });
});

describe('references with their own properties and targets', () => {
  const reference = (metadata) => `<ProjectReference Include="../Lib/Lib.csproj" ${metadata} />`;
  const repo = seededWorkspace(
    solution(
      library('Lib', {
        properties: `<Title>$(Flavour)</Title><OutputPath Condition="'$(Flavour)' != ''">bin/$(Flavour)</OutputPath>
          <IntermediateOutputPath Condition="'$(Flavour)' != ''">obj/$(Flavour)/</IntermediateOutputPath>`,
        rest: '<Target Name="GetNotes" Returns="@(Note)"><ItemGroup><Note Include="$(MSBuildThisFileDirectory)notes.md" /></ItemGroup></Target>',
      }),
      application('Sweet', { items: reference('AdditionalProperties="Flavour=sweet"') }),
      application('Plain', { items: reference('GlobalPropertiesToRemove="Flavour" SetTargetFramework=""') }),
      library('Notes', {
        items: reference('Targets="GetNotes" ReferenceOutputAssembly="false" OutputItemType="EmbeddedResource"'),
      }),
      { 'Lib/notes.md': 'one' },
    ),
    ALWAYS_MSBUILD,
  );

  it('compiles every variant without MSBuild too', async () => {
    repo.edit('Lib/Lib.cs', '"lib"', '"edited"');
    const run = await repo.build({ env: { FUTD_ALWAYS_MSBUILD: undefined } });
    expect(run.report.projects.find(({ path }) => path === 'Lib/Lib.csproj').compiledDirectly).toBe(true);
  });

  it('builds every variant that is needed when the library changes', async () => {
    repo.edit('Lib/Lib.cs', '"lib"', '"edited"');
    const run = await repo.build();
    expect(run.built).toEqual(['Lib', 'Notes', 'Sweet']);
    expect((await repo.buildFresh()).built).toEqual([]);
  });

  it('answers from the cache for a variant that it has', async () => {
    repo.edit('Sweet/Sweet.cs', '"sweet"', '"edited"');
    repo.edit('Notes/Notes.cs', '"notes"', '"edited"');
    expect((await repo.build()).built).toEqual(['Notes', 'Sweet']);
  });

  it('builds a variant that it lacks, and drops the one that is no longer needed', async () => {
    repo.edit('Sweet/Sweet.csproj', 'Flavour=sweet', 'Flavour=sour');
    // The first wave fails for want of the variant, and its error must not be printed.
    const run = await repo.build();
    // The library's list of files changes, which its other dependants see.
    expect(run.built).toEqual(['Lib', 'Notes', 'Plain', 'Sweet']);
    expect((await repo.buildFresh()).built).toEqual([]);
  });

  it('leaves out a variant that nothing asks for any more', async () => {
    repo.edit('Sweet/Sweet.csproj', 'AdditionalProperties="Flavour=sweet"', '');
    expect((await repo.build()).built).toEqual(['Sweet']);
    expect((await repo.buildFresh()).built).toEqual([]);
  });

  it("follows a file that a reference's own target hands over", async () => {
    repo.write({ 'Lib/notes.md': 'two' });
    expect((await repo.build()).built).toEqual(['Notes']);
  });
});

it.each([
  ['the artifacts layout', '<UseArtifactsOutput>true</UseArtifactsOutput>', (name) => `artifacts/bin/${name}/debug`],
  ['one shared output folder', '<OutDir>$(MSBuildThisFileDirectory)artifacts/all/</OutDir>', () => 'artifacts/all'],
])('runs both of two applications with %s', async (_, properties, folder) => {
  const app = (name) => application(name, { references: ['Core'], body: `"${name} " + Core.Text()` });
  const core = library('Core', { items: '<None Update="data.txt" CopyToOutputDirectory="PreserveNewest" />' });
  const repo = workspace(
    solution(core, app('One'), app('Two'), {
      'Core/data.txt': 'one',
      'Directory.Build.props': props(`<PropertyGroup>${properties}</PropertyGroup>`),
    }),
  );
  expect((await repo.seed()).uncached).toEqual([]);
  repo.edit('One/One.cs', '"One ', '"Edited ');
  expect((await repo.buildFresh()).built).toEqual(['One']);
  repo.edit('Core/Core.cs', '"core"', '"new"');
  repo.write({ 'Core/data.txt': 'two' });
  expect((await repo.build()).built).toEqual(['Core']);
  expect([await repo.run('One', folder('One')), await repo.run('Two', folder('Two'))]).toEqual([
    'Edited new',
    'Two new',
  ]);
});
