import { describe, expect, it } from 'vitest';
import { library, project, props, solution, XUNIT } from '../rig/solutions.ts';
import { seededWorkspace } from '../rig/workspace.ts';

const tests = (name, body, options = {}, attribute = '') => ({
  [`tests/${name}/${name}.csproj`]: project({ ...options, packages: XUNIT }),
  [`tests/${name}/${name}.cs`]: `using System; using System.IO; using Xunit;
    public class ${name} { ${attribute} [Fact] public void Works() { ${body} } }`,
});
const versions = (version) => props(`<ItemGroup><PackageVersion Include="P" Version="${version}" /></ItemGroup>`);
const UP = '../../../../..';
const narrowed = (rules) => ({ 'futd.json': JSON.stringify({ projects: { 'tests/Reads/*': { tests: rules } } }) });

describe('what a test may read without declaring it', () => {
  const repo = seededWorkspace(
    solution(
      library('Lib', {
        body: 'System.Environment.GetEnvironmentVariable("LIB_MODE") + string.Join("", "Db:Host", "SHOP_", "path")',
      }),
      library('Other'),
      tests(
        'Reads',
        `foreach (var file in Directory.GetFiles("${UP}/fixtures")) Assert.Equal("good", File.ReadAllText(file));
        Assert.Null(Environment.GetEnvironmentVariable("BREAK_IT")); File.ReadAllText("${UP}/docs/checked.md");`,
      ),
      tests(
        'Lists',
        'Lib.Text();',
        { items: '<ProjectReference Include="../../Lib/Lib.csproj" /><None Include="../../Other/listed.txt" />' },
        '[Trait("needs", "IN_ATTRIBUTE")]',
      ),
      {
        'Directory.Build.props': props(
          '<ItemGroup><None Include="$(MSBuildThisFileDirectory)README.md" Pack="true" /></ItemGroup>',
        ),
        'Directory.Packages.props': versions('1.0.0'),
        'README.md': 'one',
        'docs/guide.md': 'one',
        'docs/checked.md': 'one',
        '.github/workflows/ci.yml': 'one',
        'fixtures/a.txt': 'good',
        'fixtures/b.md': 'good',
        'Other/listed.txt': 'one',
        'Other/own.txt': 'one',
      },
    ),
    { seed: { command: 'test' } },
  );
  /** The test projects that would run. */
  const stale = async (env) =>
    (await repo.futd('test', { own: ['--plan', '9'], env })).report.testPlan
      .flatMap(({ projects }) => projects.map((path) => path.split('/')[1]))
      .sort();

  it('fails after an edit to a fixture, and under a variable that it reads', {
    tags: ['windows', 'older-sdks'],
  }, async () => {
    const unchanged = await repo.futd('test');
    expect(unchanged.tests).toEqual({ Lists: 'cached', Reads: 'cached' });
    const set = await repo.futd('test', { env: { BREAK_IT: '1' } });
    expect([set.status, set.tests]).toEqual([1, { Lists: 'cached', Reads: 'failed' }]);
    expect(set.testReasons.Reads).toBe('VariableChanged: the variable BREAK_IT was added');
    // This repository does not ignore TestResults.
    expect([repo.has('TestResults'), repo.git('status', '--porcelain')]).toEqual([true, '']);

    repo.write({ 'fixtures/a.txt': 'bad' });
    const edited = await repo.futd('test', { own: ['--project', 'tests/Reads/Reads.csproj'] });
    expect([edited.status, edited.testReasons.Reads]).toEqual([1, 'InputChanged: fixtures/a.txt changed']);
  });

  it.each([
    ['a fixture in Markdown', { 'fixtures/b.md': 'two' }, ['Lists', 'Reads']],
    ['a fixture that is not committed yet', { 'fixtures/c.txt': '' }, ['Lists', 'Reads']],
    ['a deleted fixture', { 'fixtures/a.txt': null }, ['Lists', 'Reads']],
    ["an item in another project's folder", { 'Other/listed.txt': 'two' }, ['Lists']],
    ['a document that the test names', { 'docs/checked.md': 'two' }, ['Reads']],
    ["another project's own file", { 'Other/own.txt': 'two' }, []],
    [
      'documents, CI settings, and a log at the top',
      { 'README.md': 'two', 'docs/guide.md': 'two', '.github/workflows/ci.yml': 'two', 'step.log': '' },
      [],
    ],
    ['the version of a package that nothing uses', { 'Directory.Packages.props': versions('2.0.0') }, []],
  ])('counts %s as it should', async (_, files, expected) => {
    repo.write(files);
    expect(await stale()).toEqual(expected);
  });

  it.each([
    ['LIB_MODE', ['Lists']],
    ['Db__Host', ['Lists']],
    ['SHOP_ANYTHING', ['Lists']],
    ['IN_ATTRIBUTE', ['Lists']],
    ['GITHUB_RUN_ID', []],
  ])('counts the variable %s as it should', async (name, expected) => {
    expect(await stale({ [name]: '1' })).toEqual(expected);
  });

  it('lets futd.json narrow the guess', async () => {
    repo.write(narrowed({ ignore: ['/**'], inputs: ['/fixtures/*.txt'], ignoreVariables: ['BREAK_*'] }));
    await repo.seed({ command: 'test' });
    repo.write({ 'fixtures/b.md': 'two' });
    expect(await stale({ BREAK_IT: '1' })).toEqual(['Lists']);
    repo.write({ 'fixtures/a.txt': 'two' });
    expect(await stale()).toEqual(['Lists', 'Reads']);
  });
});
