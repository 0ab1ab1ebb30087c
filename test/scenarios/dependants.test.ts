import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { ALWAYS_MSBUILD, runAsUsersDo } from '../rig/process.ts';
import { application, FRAMEWORK, library, OUT, project, solution } from '../rig/solutions.ts';
import { seededWorkspace, workspace } from '../rig/workspace.ts';

runAsUsersDo();

describe('what a dependant takes from a reference', () => {
  it('gets a file that the reference adds inside a target, and remembers that the two build together', async () => {
    const rest = `<Target Name="AddFile" BeforeTargets="BeforeBuild">
      <ItemGroup><None Include="late.dat" CopyToOutputDirectory="PreserveNewest" /></ItemGroup></Target>`;
    const repo = workspace(
      solution(library('Lib', { rest }), application('App', { references: ['Lib'] }), { 'Lib/late.dat': 'late' }),
      ALWAYS_MSBUILD,
    );
    await repo.seed();
    repo.edit('App/App.cs', '"app"', '"two"');
    const run = await repo.buildFresh();
    expect(run.built).toEqual(['App', 'Lib']);
    expect(run.reasons.Lib).toContain('GetCopyToOutputDirectoryItems');
    expect(repo.read(`App/${OUT}/late.dat`)).toBe('late');
    repo.edit('App/App.cs', '"two"', '"three"');
    expect((await repo.buildFresh()).report.waves).toBe(1);
  });

  it('follows a method body that starts to use a loose assembly, and a new version of that assembly', async () => {
    const maker = workspace(library('Loose'));
    const compile = async () => {
      await maker.dotnet(['build', 'Loose']);
      return { 'lib/Loose.dll': readFileSync(maker.path(`Loose/${OUT}/Loose.dll`)) };
    };
    const core = library('Core', { items: '<Reference Include="Loose" HintPath="../lib/Loose.dll" />' });
    const repo = workspace(
      solution(core, application('App', { references: ['Core'], body: 'Core.Text()' }), await compile()),
    );
    await repo.seed();
    repo.edit('Core/Core.cs', '"core"', 'Loose.Text()');
    expect((await repo.buildFresh()).built).toEqual(['App', 'Core']);
    expect(await repo.run('App')).toBe('loose');

    maker.edit('Loose/Loose.cs', '"loose"', '"newer"');
    repo.write(await compile());
    expect((await repo.buildFresh()).built).toContain('Core');
    expect(await repo.run('App')).toBe('newer');
  });

  it('passes over a method body that starts to use a package, and follows one that leads to MVC', async () => {
    const repo = workspace(
      solution(
        library('Results', {
          items: '<FrameworkReference Include="Microsoft.AspNetCore.App" />',
          body: 'new Microsoft.AspNetCore.Mvc.OkResult().ToString()',
        }),
        library('Core', { references: ['Results'], packages: ['Newtonsoft.Json/13.0.3'] }),
        application('Web', { sdk: '.Web', references: ['Core'], body: 'Core.Text()' }),
      ),
    );
    await repo.seed();
    repo.edit('Core/Core.cs', '"core"', 'Newtonsoft.Json.JsonConvert.Null');
    repo.write({ 'Core/Unused.cs': 'public class Unused { }' });
    const run = await repo.buildFresh({ olderReferences: true });
    expect([run.built, run.reasons.Web]).toEqual([['Core'], expect.stringContaining('in no type within its reach')]);
    repo.edit('Core/Core.cs', 'Text() { return Newtonsoft.Json.JsonConvert.Null', 'Text(int a = 0) { return "core"');
    expect((await repo.futd()).reasons.Web).toBe('ApiChanged: the type Core in Core.dll changed');
    repo.edit('Core/Core.cs', '"core"', 'Results.Text()');
    expect((await repo.buildFresh()).built).toEqual(['Core', 'Web']);
    expect(repo.read(`Web/obj/Debug/${FRAMEWORK}/Web.MvcApplicationPartsAssemblyInfo.cs`)).toContain('"Core"');
  });
});

describe('a change to a library that has no reference assembly', () => {
  const repo = seededWorkspace(
    solution(
      library('Core', { frameworks: 'netstandard2.0', items: '<InternalsVisibleTo Include="Friend" />' }),
      { 'Core/More.cs': 'public class Cart { } public class Other { } class Hidden { }' },
      library('Friend', { references: ['Core'] }),
      application('App', {
        references: ['Core'],
        body: 'Core.Text() + nameof(Cart)',
        properties: '<GenerateDocumentationFile>true</GenerateDocumentationFile><NoWarn>1591</NoWarn>',
      }),
      { 'App/Notes.cs': '/// <summary><see cref="Named"/></summary>\nclass Notes { }' },
    ),
  );
  const api = ['--reach', 'api'];
  const outcomeOf = async (own) => {
    repo.checkOut();
    return repo.futd('build', { own });
  };

  it('stops at its API, or for a friend at its internals, and for a cref at the types that it names', async () => {
    repo.edit('Core/Core.cs', '"core"', '"new"');
    expect((await outcomeOf(api)).built).toEqual(['Core']);
    repo.edit('Core/More.cs', 'Hidden { }', 'Hidden { public int A => 1; }');
    expect((await repo.buildFresh({ own: api, olderReferences: true })).built).toEqual(['Core', 'Friend']);
    expect(await repo.run('App')).toBe('newCart');

    repo.edit('Core/More.cs', 'class Hidden', 'class Named');
    expect((await outcomeOf(api)).reasons.App).toBe('ApiChanged: the type Named in Core.dll was added');
    repo.edit('Core/Core.cs', '"new"', '"newer"');
    expect((await repo.buildFresh({ own: ['--stamps', 'exact'] })).built).toEqual(['App', 'Core', 'Friend']);
  });

  it('stops at the types in reach by default, run after run', async () => {
    repo.edit('Core/More.cs', 'Other { }', 'Other { public int A; }');
    const first = await repo.buildFresh({ olderReferences: true });
    expect(first.built).toEqual(['Core']);
    expect(first.reasons.App).toBe('CopiesChanged: the API of Core.dll changed, but in no type within its reach');
    expect((await outcomeOf([])).reasons.App).not.toContain('reach');

    repo.edit('Core/More.cs', 'Cart { }', 'Cart { public int A; }');
    const second = await outcomeOf([]);
    expect(second.built).toEqual(['App', 'Core']);
    expect(second.reasons.App).toBe('ApiChanged: the type Cart in Core.dll changed');
    // What reach spared is compiled once it is turned off, and is then a hit again.
    expect((await outcomeOf(api)).built).toEqual(['Friend']);
    expect((await outcomeOf(api)).built).toEqual([]);

    repo.write({ 'Friend/Json.cs': 'class JsonSerializable { }' });
    await outcomeOf([]);
    repo.edit('Core/More.cs', 'Other { public int A; }', 'Other { }');
    expect((await outcomeOf([])).reasons.Friend).toContain('the generator for JsonSerializable may read any type');
  });
});

describe("the repository's own tools", () => {
  const fromSdk = (folder, name) => `<Reference Include="$(MSBuildToolsPath)/${folder}${name}.dll" Private="false" />`;
  const repo = seededWorkspace(
    solution(
      library('Words'),
      {
        'Gen/Gen.csproj': project({ items: fromSdk('Roslyn/bincore/', 'Microsoft.CodeAnalysis') }),
        'Gen/Gen.cs': `using Microsoft.CodeAnalysis;
          [Generator] public class Gen : IIncrementalGenerator { public void Initialize(IncrementalGeneratorInitializationContext c) {
            c.RegisterPostInitializationOutput(o => o.AddSource("Made.cs", "static class Made { public const string Text = \\"one\\"; }")); } }`,
        'Stamp/Stamp.csproj': project({
          references: ['Words'],
          items: fromSdk('', 'Microsoft.Build.Framework') + fromSdk('', 'Microsoft.Build.Utilities.Core'),
        }),
        'Stamp/Stamp.cs': `public class Stamp : Microsoft.Build.Utilities.Task { public string To { get; set; }
          public override bool Execute() { System.IO.File.WriteAllText(To, Words.Text()); return true; } }`,
      },
      application('App', {
        body: 'Made.Text',
        references: ['Words'],
        items:
          '<ProjectReference Include="../Gen/Gen.csproj" OutputItemType="Analyzer" ReferenceOutputAssembly="false" />',
      }),
      library('Stamped', {
        properties: '<FutdCacheable>true</FutdCacheable>',
        items: '<ProjectReference Include="../Stamp/Stamp.csproj" ReferenceOutputAssembly="false" />',
        rest: `<UsingTask TaskName="Stamp" AssemblyFile="../Stamp/${OUT}/Stamp.dll" />
          <Target Name="RunStamp" AfterTargets="Build"><Stamp To="$(TargetDir)stamp.txt" /></Target>`,
      }),
    ),
  );

  it("builds a generator's consumers after a method-body edit in it", async () => {
    repo.edit('Gen/Gen.cs', 'one', 'two');
    const run = await repo.build({ oracleArgs: ['--disable-build-servers'] });
    expect([run.built, run.report.waves]).toEqual([['App', 'Gen'], 1]);
    expect(await repo.run('App')).toBe('two');
    // It may search the references for any type.
    repo.edit('Words/Words.cs', 'public static class', 'class Hidden { } public static class');
    const { reasons } = await repo.futd('build');
    expect(reasons.App).toContain('a declaration in Words.dll changed');
  });

  it("compiles a generator's consumers directly when only its stamps are new", async () => {
    repo.commit();
    const { report } = await repo.build({ own: ['--stamps', 'exact'], oracleArgs: ['--disable-build-servers'] });
    const direct = report.projects.filter(({ compiledDirectly }) => compiledDirectly).map(({ path }) => path);
    expect(direct).toContain('App/App.csproj');
    expect(direct).not.toContain('Stamped/Stamped.csproj');
  });

  it("builds a task's consumers after a method-body edit in a library that the task loads", async () => {
    // A plain build leaves the old task loaded in MSBuild's server, which futd's build must not then use.
    await repo.dotnet(['build', 'Stamped']);
    repo.edit('Words/Words.cs', '"words"', '"other"');
    expect((await repo.buildFresh({ oracleArgs: ['-nodeReuse:false'] })).built).toEqual(['Stamped', 'Words']);
    expect(repo.read(`Stamped/${OUT}/stamp.txt`)).toBe('other');
  });
});

it('follows copies that a target then moves or reads, and a committed file that is declared as an output', async () => {
  const after = (tasks) => `<Target Name="Custom" AfterTargets="Build">${tasks}</Target>`;
  const repo = workspace(
    solution(
      library('Core'),
      application('Moves', {
        references: ['Core'],
        rest: after('<Move SourceFiles="$(OutDir)Core.dll" DestinationFolder="$(OutDir)lib" />'),
      }),
      library('Reads', {
        items: '<None Update="data.txt" CopyToOutputDirectory="PreserveNewest" />',
        rest: after(
          `<WriteLinesToFile File="$(OutDir)echo.txt" Overwrite="true" Lines="$([System.IO.File]::ReadAllText('$(TargetDir)data.txt'))" />`,
        ),
      }),
      library('Declares', { items: '<UpToDateCheckOutput Include="Declares.cs" />' }),
      { 'Reads/data.txt': 'one' },
    ),
  );
  expect((await repo.seed()).uncached).toEqual([]);
  repo.edit('Core/Core.cs', '"core"', '"new"');
  repo.edit('Declares/Declares.cs', '"declares"', '"new"');
  repo.write({ 'Reads/data.txt': 'two' });
  expect((await repo.buildFresh()).built).toEqual(['Core', 'Declares', 'Moves', 'Reads']);
});
