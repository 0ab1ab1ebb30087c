import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { application, FRAMEWORK, library, OUT, SDK, solution } from '../rig/solutions.ts';
import { seededWorkspace, workspace } from '../rig/workspace.ts';

const input = (name, metadata = '') => `<UpToDateCheckInput Include="../outside/${name}" ${metadata} />`;
const adds = (name, attributes = '') =>
  `<Target Name="Add_${name}" ${attributes}><ItemGroup>${input(name)}</ItemGroup></Target>`;

describe('declared items', () => {
  const OUTSIDE = ['sets', 'original', 'alpha', 'beta', 'target', 'hook', 'depends', 'override', 'designTime'];
  const repo = seededWorkspace(
    solution(
      library('Items', {
        properties: '<FutdCacheable>true</FutdCacheable>',
        items: `${input('sets', 'Set="Views;Scripts"')}${input('alpha', 'Kind="Alpha"')}${input('beta', 'Kind="Beta"')}
          <UpToDateCheckInput Include="local.txt" Kind="gamma" />
          <UpToDateCheckBuilt Include="../made/copy.txt" Original="../outside/original" Set="Unused" />`,
        rest: `<Target Name="Make" AfterTargets="Build"><MakeDir Directories="../made" />
          <Exec Command="git hash-object ../outside/original &gt; ../made/copy.txt" /></Target>${adds('target', 'BeforeTargets="CoreCompile"')}`,
      }),
      library('Hooks', {
        properties: `<FutdCacheable>true</FutdCacheable>
          <CollectUpToDateCheckInputDesignTimeDependsOn>$(CollectUpToDateCheckInputDesignTimeDependsOn);Add_depends</CollectUpToDateCheckInputDesignTimeDependsOn>`,
        rest: `${adds('depends')}${adds('hook', 'BeforeTargets="CollectUpToDateCheckInputDesignTime"')}
          ${adds('designTime', `BeforeTargets="CollectUpToDateCheckInputDesignTime" Condition="'$(DesignTimeBuild)' == 'true'"`)}
          <Target Name="Make" AfterTargets="Build"><Exec Command="git --version &gt; ../hooked.txt" /></Target>
          <Target Name="Output" AfterTargets="CollectUpToDateCheckOutputDesignTime"><ItemGroup><UpToDateCheckOutput Include="../hooked.txt" /></ItemGroup></Target>`,
      }),
      library('Overrides', {
        frameworks: `${FRAMEWORK};netstandard2.0`,
        rest: `<Target Name="CollectUpToDateCheckInputDesignTime" DependsOnTargets="CompileDesignTime" Returns="@(Mine)">
          <ItemGroup><Mine Include="../outside/override" /></ItemGroup></Target>`,
      }),
      Object.fromEntries(OUTSIDE.map((name) => [`outside/${name}`, 'one'])),
      { 'Items/local.txt': 'one' },
    ),
    { args: ['-p:FastUpToDateCheckIgnoresKinds=Alpha%3BGamma'] },
  );
  const stale = async () => {
    const { outcomes, reasons } = await repo.futd('check');
    return Object.entries(reasons).flatMap(([name, reason]) =>
      outcomes[name] === 'not-run' ? `${name} ${reason}` : [],
    );
  };

  it('puts back the declared outputs', { tags: ['quick'] }, async () => {
    expect((await repo.build()).built).toEqual([]);
    expect([repo.has('made/copy.txt'), repo.has('hooked.txt')]).toEqual([true, true]);
  });

  it.each([
    ['sets', 'Items InputChanged: outside/sets changed (sets Scripts, Views)'],
    ['original', 'Items InputChanged: outside/original changed, and made/copy.txt is made from it'],
    ['beta', 'Items InputChanged: outside/beta changed'],
    ['target', 'Items InputChanged: outside/target changed'],
    ['hook', 'Hooks InputChanged: outside/hook changed'],
    ['depends', 'Hooks InputChanged: outside/depends changed'],
    ['designTime', 'Hooks InputChanged: outside/designTime changed'],
    ['override', 'Overrides InputChanged: outside/override changed'],
  ])('notices an edit to the input "%s"', async (name, reason) => {
    repo.write({ [`outside/${name}`]: 'two' });
    expect(await stale()).toEqual([reason]);
  });

  it("uses Visual Studio's names for what is missing", async () => {
    repo.write({ 'outside/original': null, 'outside/hook': null });
    expect(await stale()).toEqual([
      'Hooks InputNotFound: outside/hook was removed',
      'Items CopySourceNotFound: outside/original was removed, and made/copy.txt is made from it',
    ]);
  });

  it('ignores the kinds that it is told to, in the project folder too', async () => {
    repo.write({ 'outside/alpha': 'two', 'Items/local.txt': 'two' });
    expect(await stale()).toEqual([]);
  });
});

it('builds every time, and succeeds, when a collector fails outside the IDE', async () => {
  const rest =
    '<Target Name="Broken" BeforeTargets="CollectUpToDateCheckInputDesignTime"><Error Text="needs the IDE" /></Target>';
  const repo = workspace(solution(library('Lib', { rest }), application('App', { references: ['Lib'] })));
  // The first wave calls the collector, and its error must not be printed.
  const first = await repo.build();
  expect(first.uncached).toEqual([expect.stringMatching(/^Lib.*fails here \(Broken\)/)]);
  const next = await repo.buildFresh();
  expect([next.built, next.report.waves]).toEqual([['Lib'], 1]);
  expect(next.output).not.toContain('needs the IDE');
});

describe('copies and switches', () => {
  const MODES = ['Always', 'PreserveNewest', 'IfDifferent'];
  // SDK 8 has no IfDifferent.
  const known = (mode) => (mode === 'IfDifferent' && SDK < 9 ? 'Always' : mode);
  const dependant = (name, properties) => library(name, { references: ['Core'], body: 'Core.Text()', properties });
  const repo = seededWorkspace(
    solution(
      library('Core'),
      application('App', {
        body: 'System.IO.File.Exists("x")',
        items: MODES.map(
          (mode) => `<None Include="../data/${mode}" Link="${mode}" CopyToOutputDirectory="${known(mode)}" />`,
        ).join(''),
      }),
      dependant('Slow', '<AccelerateBuildsInVisualStudio>false</AccelerateBuildsInVisualStudio>'),
      dependant('Whole', '<CompileUsingReferenceAssemblies>false</CompileUsingReferenceAssemblies>'),
      dependant('Usual', ''),
      library('Off', { properties: '<DisableFastUpToDateCheck>True</DisableFastUpToDateCheck>' }),
      Object.fromEntries(MODES.map((mode) => [`data/${mode}`, 'one'])),
    ),
    { uncached: ['Off/Off.csproj: DisableFastUpToDateCheck is true'] },
  );
  const copies = () => MODES.map((mode) => repo.read(`App/${OUT}/${mode}`));

  it('puts back copies that were altered or deleted, and hands on edits, with no build', async () => {
    await repo.seed();
    writeFileSync(repo.path(`App/${OUT}/Always`), 'ONE');
    writeFileSync(repo.path(`App/${OUT}/IfDifferent`), 'altered');
    rmSync(repo.path(`App/${OUT}/PreserveNewest`));
    const run = await repo.seed({ own: ['--log-level', 'info'] });
    expect(copies()).toEqual(['one', 'one', 'one']);
    expect(run.reasons.Off).toMatch(/^Disabled/);
    expect(run.output).toMatch(/^FastUpToDate: Project is up-to-date: its outputs were put back; .* \(App\)$/m);
    expect(run.output).toContain('========== Build: 1 succeeded, 0 failed, 5 up-to-date, 0 skipped ==========');

    repo.write(Object.fromEntries(MODES.map((mode) => [`data/${mode}`, 'two'])));
    expect((await repo.seed()).outcomes.App).toBe('refreshed');
    expect(copies()).toEqual(['two', 'two', 'two']);
  });

  it('leaves a dependant to MSBuild when it asks for that, or compiles against the implementation', async () => {
    repo.edit('Core/Core.cs', '"core"', '"new"');
    const run = await repo.build();
    expect(run.built).toEqual(['Core', 'Off', 'Slow', 'Whole']);
    expect(run.reasons.Slow).toMatch(/^CopySourceChanged: .*AccelerateBuildsInVisualStudio=false/);
    expect(run.reasons.Whole).toContain('in place of its reference assembly');
    expect(run.reasons.Usual).toMatch(/^CopiesChanged/);
  });

  it("says more at each log level, in Visual Studio's form", async () => {
    repo.write({ 'data/Always': null });
    const lines = {};
    for (const level of ['none', 'minimal', 'info', 'verbose'])
      lines[level] =
        (await repo.futd('check', { own: ['--log-level', level] })).output.match(/^FastUpToDate: .*/gm) ?? [];
    expect(lines.none).toEqual([]);
    expect(lines.minimal).toEqual([
      'FastUpToDate: CopyToOutputDirectorySourceNotFound: data/Always was removed (App)',
      'FastUpToDate: Disabled: DisableFastUpToDateCheck is true (Off)',
    ]);
    expect([lines.info.length, lines.verbose.length]).toEqual([6, 12]);
  });

  it('builds a project whose check throws', async () => {
    // A folder where its assembly belongs: placing fails, and so does the build that futd then leaves it to.
    repo.write({ [`Usual/${OUT}/Usual.dll/in the way`]: '' });
    const run = await repo.futd();
    expect(run.reasons.Usual).toMatch(/^Exception: /);
    expect(run.output).toMatch(/error MSB3024/);
  });
});

it('follows edits both ways between SDK-style projects and an older one', async () => {
  const reference = (name) => `<ProjectReference Include="../${name}/${name}.csproj" />`;
  const assemblies = 'Microsoft.NETFramework.ReferenceAssemblies.net48';
  const repo = workspace(
    solution(
      library('Core', { frameworks: 'net48', properties: '<ProduceReferenceAssembly>true</ProduceReferenceAssembly>' }),
      {
        'Old/Old.csproj': `<Project ToolsVersion="15.0" DefaultTargets="Build" xmlns="http://schemas.microsoft.com/developer/msbuild/2003">
          <Import Project="$(MSBuildExtensionsPath)\\$(MSBuildToolsVersion)\\Microsoft.Common.props" />
          <PropertyGroup><OutputType>Library</OutputType><AssemblyName>Old</AssemblyName><OutputPath>bin\\Debug\\</OutputPath>
            <TargetFrameworkVersion>v4.8</TargetFrameworkVersion><Deterministic>true</Deterministic></PropertyGroup>
          <ItemGroup><Compile Include="Old.cs" />${reference('Core')}<PackageReference Include="${assemblies}" Version="1.0.3" /></ItemGroup>
          <Import Project="$(MSBuildToolsPath)\\Microsoft.CSharp.targets" /></Project>`,
        'Old/Old.cs': 'public class Old { public static string Text() { return Core.Text(); } }',
      },
      library('Top', { frameworks: 'net48', references: ['Old'], body: 'Old.Text()' }),
    ),
  );
  expect((await repo.seed()).uncached).toEqual([]);
  expect((await repo.buildFresh()).built).toEqual([]);
  repo.edit('Core/Core.cs', '"core"', '"new"');
  expect((await repo.buildFresh()).outcomes).toEqual({ Core: 'built', Old: 'refreshed', Top: 'refreshed' });
  expect(readFileSync(repo.path('Old/bin/Debug/Core.dll'))).toEqual(
    readFileSync(repo.path('Core/bin/Debug/net48/Core.dll')),
  );
  repo.edit('Top/Top.cs', 'Old.Text()', '"top"');
  expect((await repo.buildFresh({ own: ['--always-msbuild'] })).built).toEqual(['Top']);
});
