import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { describe, expect, it } from 'vitest';
import { wrapDotnet } from '../rig/disguise.ts';
import { needsPosix, needsSdk } from '../rig/needs.ts';
import { application, FRAMEWORK, library, OUT, SDK, solution, XUNIT } from '../rig/solutions.ts';
import { seededWorkspace } from '../rig/workspace.ts';

const direct = ({ report }) =>
  report.projects.filter(({ compiledDirectly }) => compiledDirectly).map(({ path }) => path.split('/')[0]);
const refusals = ({ report }) =>
  Object.fromEntries(
    report.projects.flatMap(({ path, notCompiledDirectly: why }) => (why ? [[path.split('/')[0], why]] : [])),
  );
const WORDS = '<root><data name="a"><value>b</value></data></root>';
const warningsIn = ({ output }) => [...new Set(output.match(/^.*: warning CS.*$/gm))].sort();

describe('compiling without MSBuild', () => {
  const repo = seededWorkspace(
    solution(
      library('Core', {
        frameworks: `${FRAMEWORK};netstandard2.0`,
        properties: '<GenerateDocumentationFile>true</GenerateDocumentationFile><NoWarn>$(NoWarn);CS1591</NoWarn>',
      }),
      library('Mid', {
        references: ['Core'],
        body: 'Core.Text()',
        items: '<EmbeddedResource Include="../words.json" />',
        rest: '<Target Name="Note" BeforeTargets="Build"><Warning Code="OWN1" Text="from a target" /></Target>',
      }),
      application('App', { references: ['Mid'], body: 'Mid.Text()', packages: ['xunit.assert/2.9.3'] }),
      { 'words.json': '"one"' },
    ),
    { folder: SDK >= 10 ? 'my repo (é) #1' : 'my repo é #1' },
  );
  const ALL = ['App', 'Core', 'Mid'];

  it("gives MSBuild's bytes across the graph, with each new commit in them, and saves a record that hits", {
    tags: ['windows', 'older-sdks'],
  }, async () => {
    for (const edit of ['Text(int a = 0)', 'Text(int a = 0, int b = 0)']) {
      repo.edit('Core/Core.cs', /Text\(.*?\)/.exec(repo.read('Core/Core.cs'))[0], edit);
      const commit = repo.commit();
      const run = await repo.buildFresh({ own: ['--reach', 'api'] });
      expect(direct(run), run.output).toEqual(ALL);
      expect(repo.read(`Mid/obj/Debug/${FRAMEWORK}/Mid.AssemblyInfo.cs`)).toContain(commit);
      expect(run.output.match(/warning OWN1: from a target/g)).toHaveLength(1);
    }
    expect((await repo.buildFresh({ own: ['--stamps', 'exact'] })).built).toEqual([]);
  });

  it('stamps a new commit with no edit, and leaves a plain build nothing to compile', async () => {
    repo.commit();
    expect(direct(await repo.build({ own: ['--stamps', 'exact'] }))).toEqual(ALL);
    const compiledAt = () => statSync(repo.path(`Mid/obj/Debug/${FRAMEWORK}/Mid.dll`)).mtimeMs;
    const before = compiledAt();
    expect((await repo.dotnet(['build'])).status).toBe(0);
    expect(compiledAt()).toBe(before);
  });

  it('prints the warnings that MSBuild prints, and again on a hit', { tags: ['quick'] }, async () => {
    repo.edit('Mid/Mid.cs', 'return', 'int unused;\n#warning "é": (1,2)\nreturn');
    const run = await repo.build();
    expect(direct(run)).toEqual(['Mid']);
    expect(warningsIn(run)).toHaveLength(2);
    expect((await repo.buildFresh()).built).toEqual([]);
  });

  // Every test shares that server, and one that kills a build or edits an analyzer makes it end.
  // On Windows, and with earlier SDKs, futd always starts the client.
  it.runIf(needsPosix() && needsSdk(10))(
    'asks a running compiler server itself, and starts no client',
    { retry: 3 },
    async () => {
      repo.edit('Mid/Mid.cs', 'Core.Text()', 'Core.Text() + 1');
      await repo.seed();
      repo.edit('Mid/Mid.cs', '+ 1', '+ 2');
      const run = await repo.seed({ env: wrapDotnet(repo, '[ "$1" != exec ] && exec "$real" "$@"') });
      expect(direct(run)).toEqual(['Mid']);
      expect(await repo.run('App')).toBe('core2');
    },
  );

  it("embeds an edited file, and keeps the analyzers' warnings until the code changes", async () => {
    const analyzed = ({ output }) => output.match(/warning C[AS]\d+/g)?.sort();
    repo.edit('Mid/Mid.cs', 'return', 'int unused; try { } catch (System.Exception e) { throw e; } return');
    expect(analyzed(await repo.seed())).toEqual(['warning CA2200', 'warning CS0168']);

    repo.write({ 'words.json': '"two"' });
    const run = await repo.build();
    expect([direct(run), analyzed(run)]).toEqual([['Mid'], ['warning CA2200', 'warning CS0168']]);

    repo.write({ 'words.json': '"three"' });
    repo.edit('Mid/Mid.cs', 'throw e;', 'throw new System.Exception("", e);');
    expect(analyzed(await repo.seed())).toEqual(['warning CS0168']);
  });

  it('is not put off by a line of information from the compiler', async () => {
    // CS9236 says that the innermost of these is bound over a hundred times.
    const nested = [...'abcde'].reduce((inner, name) => `Pick(${name} => ${name}.Length + ${inner})`, '1');
    const overloads = ['int', 'long', 'string'].map((type) => `static int Pick(System.Func<${type}, int> f) => 0;`);
    repo.write({ 'Mid/Mid.cs': `${repo.read('Mid/Mid.cs')} class Slow { ${overloads.join(' ')} int n = ${nested}; }` });
    const run = await repo.build({ olderReferences: true });
    expect(direct(run), run.output).toContain('Mid');
  });

  it('leaves errors to MSBuild, which reports each once', { tags: ['quick'] }, async () => {
    repo.edit('Mid/Mid.cs', 'Core.Text()', 'Missing()');
    const run = await repo.build({ fails: true });
    expect(run.outcomes).toMatchObject({ Mid: 'failed', App: 'not-run' });
    expect(run.output.match(/error CS0103/g)).toHaveLength(1);
    expect(refusals(run)).toEqual({ Mid: 'the compiler failed, or printed something other than warnings' });
    // Its package was copied there while the compiler ran, and is taken back.
    expect([repo.has(`App/${OUT}`), repo.snapshot('App/bin')]).toEqual([availableParallelism() > 1, {}]);
  });

  it('leaves an edit to MSBuild when documentation starts to include a file', async () => {
    repo.write({ 'notes.xml': '<a><summary>one</summary></a>' });
    repo.edit(
      'Core/Core.cs',
      'public static class',
      '/// <include file="../notes.xml" path="a/*" />\npublic static class',
    );
    expect(direct(await repo.seed())).not.toContain('Core');
    repo.write({ 'notes.xml': '<a><summary>two</summary></a>' });
    await repo.seed();
    expect(repo.read(`Core/${OUT}/Core.xml`)).toContain('two');
  });

  it('says why MSBuild was needed: in the report, the verbose log and explain', async () => {
    expect(new Set(Object.values(refusals(repo.firstRun)))).toEqual(new Set(['it has no earlier build to repeat']));
    repo.write({ 'Core/new.txt': '' });
    repo.edit('Mid/Mid.cs', 'Core.Text()', 'Core.Text() + 1');
    const run = await repo.seed({ own: ['--log-level', 'verbose'] });
    const why = 'a change reaches more of its build than the compiler (Core/new.txt was added)';
    expect(refusals(run)).toMatchObject({ Core: why, Mid: 'it depends on Core/Core.csproj, which needs MSBuild' });
    expect(run.output).toContain(`FastUpToDate: Not compiled directly: ${why} (Core)`);
    expect((await repo.startFutd(['explain', 'Core']).finished).output).toContain(`  Not compiled directly: ${why}.`);
  });

  it.each([
    [{ own: ['--always-msbuild'] }, '--always-msbuild was given'],
    [{ args: ['-bl:../own.binlog'] }, 'a log of the build was asked for'],
  ])('is off with %j', async (options, why) => {
    repo.edit('Mid/Mid.cs', 'Core.Text()', 'Core.Text() + 1');
    const run = await repo.seed(options);
    expect([run.built, direct(run), run.report.waves]).toEqual([['Mid'], [], 1]);
    expect(refusals(run)).toEqual({ Mid: why });
  });
});

describe('new sources, satellite assemblies and apphosts', () => {
  const ALL = ['Lib', 'Tests', 'Twin', 'Web', 'Win'];
  const type = (name) => `public class ${name} { }\n`;
  const repo = seededWorkspace(
    solution(
      library('Lib', {
        frameworks: `${FRAMEWORK};netstandard2.0`,
        items: '<Compile Include="..\\Version.cs" /><Compile Update="Z*.cs" DependentUpon="Lib.cs" />',
      }),
      library('Twin', { items: '<Compile Include="..\\Lib\\**\\*.cs" Exclude="..\\Lib\\obj\\**\\*.cs" />' }),
      application('Web', {
        sdk: '.Web',
        references: ['Lib'],
        body: 'Lib.Text()',
        properties: '<RootNamespace>Site</RootNamespace>',
      }),
      library('Tests', { packages: XUNIT, items: '<None Include="Data\\**\\*.*" CopyToOutputDirectory="Always" />' }),
      application('Win', { sdk: '.Web', properties: '<RuntimeIdentifier>win-x64</RuntimeIdentifier>' }),
      { 'Win/Words.fr.resx': WORDS, 'Lib/Words.de.resx': WORDS },
      { 'Version.cs': '', 'Lib/Old.cs': type('Old'), 'Lib/Sub/Gone.cs': type('Gone'), 'Web/Page.razor': '<p />' },
    ),
    { folder: 'my repo é' },
  );

  it("come out as MSBuild's do, and the new sources are inputs from then on", {
    tags: ['windows', 'older-sdks'],
  }, async () => {
    const names = ['_a', 'a b', 'a,b', 'Sub-a', 'Sub/a', 'SubA', 'Sub_', 'été', 'Zed', 'New/Deep/a'];
    repo.write(Object.fromEntries(names.map((name, index) => [`Lib/${name}.cs`, type(`T${index}`)])));
    repo.write({ 'Lib/Old.cs': null, 'Lib/Renamed.cs': type('Old'), 'Lib/Sub/Gone.cs': null });
    repo.write({ 'Web/Page.razor.cs': 'namespace Site; partial class Page { }', 'Tests/A.cs': type('A') });
    repo.edit('Win/Win.cs', '"win"', '"edited"');
    repo.commit();
    const run = await repo.buildFresh();
    expect([direct(run), refusals(run)]).toEqual([ALL, {}]);
    expect((await repo.seed()).built).toEqual([]);

    repo.write({ 'Lib/Zed.cs': type('Edited'), 'Tests/Tests.cs': null, 'Win/More.cs': type('More') });
    expect(direct(await repo.seed())).toEqual(ALL);
    const compiledAt = () => statSync(repo.path(`Twin/obj/Debug/${FRAMEWORK}/Twin.dll`)).mtimeMs;
    const before = compiledAt();
    expect((await repo.dotnet(['build', '--no-restore', 'Twin'])).status).toBe(0);
    expect(compiledAt()).toBe(before);
  });
});

describe('projects that do more than copy what the compiler wrote', () => {
  const afterBuild = (tasks) => ({ rest: `<Target Name="Custom" AfterTargets="Build">${tasks}</Target>` });
  const write = (lines) => `<WriteLinesToFile File="$(OutDir)made.txt" Overwrite="true" Lines="${lines}" />`;
  const projects = {
    Plain: {},
    HashesOutput: afterBuild(
      `<GetFileHash Files="$(TargetPath)"><Output TaskParameter="Hash" PropertyName="H" /></GetFileHash>${write('$(H)')}`,
    ),
    ReadsSource: afterBuild(
      write("$([System.IO.File]::ReadAllText('$(MSBuildProjectDirectory)/ReadsSource.cs').Length)"),
    ),
    CutsCommit: afterBuild(write('$(SourceRevisionId.Substring(3, 5))')),
    Unaccelerated: { properties: '<AccelerateBuildsInVisualStudio>false</AccelerateBuildsInVisualStudio>' },
    Strict: { properties: '<MSBuildWarningsAsMessages>CS0168</MSBuildWarningsAsMessages>' },
    Translated: {},
    Launched: { properties: '<OutputType>Exe</OutputType><RuntimeIdentifier>win-x64</RuntimeIdentifier>' },
    NamesResource: {},
  };
  const TRADEMARK = '[assembly: System.Reflection.AssemblyTrademark("Mark")]';
  /** Each of these gains one source. */
  const gaining = {
    Removes: { file: 'Old/A.cs', items: '<Compile Remove="old/**" />' },
    Copies: { file: 'Data/A.cs', items: '<None Include="Data/*" CopyToOutputDirectory="Always" />' },
    Counts: { file: 'A.cs', ...afterBuild(write('@(Compile->Count())')) },
    Resource: { file: 'Form.cs' },
    Configured: { file: 'Sub/A.cs' },
    Ignored: { file: 'A.ignored.cs' },
    Escaped: { file: 'A%41.cs' },
    Reordered: { file: 'Z.cs', items: '<Compile Remove="Y.cs" /><Compile Include="Y.cs" />' },
  };
  const repo = seededWorkspace(
    solution(...Object.entries({ ...projects, ...gaining }).map(([name, options]) => library(name, options)), {
      'NamesResource/NamesResource.resx': '<root />',
      'Launched/Main.cs': 'class Program { static void Main() { } }',
      'Resource/Form.resx': '<root />',
      'Configured/Sub/.editorconfig': '',
      'Reordered/Y.cs': '',
      'Translated/Words.fr.resx': WORDS,
    }),
  );

  it('go to MSBuild, each with its reason', async () => {
    for (const name of Object.keys(projects))
      repo.edit(`${name}/${name}.cs`, 'return', name === 'Strict' ? 'int unused; return' : '\n\nreturn');
    repo.edit('NamesResource/NamesResource.cs', 'public static class', 'namespace Moved; public static class');
    for (const name of ['Translated', 'Launched'])
      repo.edit(`${name}/${name}.cs`, 'public static class', `${TRADEMARK} public static class`);
    for (const [name, { file }] of Object.entries(gaining)) repo.write({ [`${name}/${file}`]: 'class Added { }' });
    repo.commit();
    const run = await repo.build();
    expect(run.built).toEqual(Object.keys({ ...projects, ...gaining }).sort());
    const unknown = (path) => `only MSBuild can tell what adding or removing ${path} does to its build`;
    expect(direct(run)).toEqual(['Plain']);
    expect(run.output).not.toContain('warning CS0168');
    expect(refusals(run)).toEqual({
      HashesOutput: `another step of its build reads or alters HashesOutput/${OUT}/HashesOutput.dll`,
      ReadsSource: 'a change reaches more of its build than the compiler (ReadsSource/ReadsSource.cs changed)',
      CutsCommit: expect.stringMatching(/^only MSBuild can work out its new version stamps/),
      Unaccelerated: 'AccelerateBuildsInVisualStudio is false',
      Strict: 'MSBuild may turn the warning CS0168 into an error or a message',
      Translated: 'an attribute changed that its satellite assemblies repeat',
      Launched: 'the version resource that its Windows apphost copies has changed in size',
      NamesResource: 'a change reaches more of its build than the compiler (NamesResource/NamesResource.cs changed)',
      Removes: unknown('Removes/Old/A.cs'),
      Copies: unknown('Copies/Data/A.cs'),
      Counts: 'a source was added or removed, and Counts/Counts.csproj uses the list of its sources',
      Resource: unknown('Resource/Form.cs'),
      Configured: 'its sources are now under other .editorconfig or .globalconfig files',
      Ignored: 'Source Link may embed a new source, as it does those that git ignores',
      Escaped: unknown('Escaped/A%41.cs'),
      Reordered: 'only MSBuild can tell the new order of its sources',
    });
  });
});
