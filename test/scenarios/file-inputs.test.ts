import { describe, expect, it } from 'vitest';
import { runAsUsersDo } from '../rig/process.ts';
import { application, library, OUT, props, solution } from '../rig/solutions.ts';
import { seededWorkspace } from '../rig/workspace.ts';

runAsUsersDo();

const resx = (value, more = '') => `<root><resheader name="resmimetype"><value>text/microsoft-resx</value></resheader>
  <data name="Greeting"><value>${value}</value></data>${more}</root>`;
const fileReference = `<data name="Terms" type="System.Resources.ResXFileRef, System.Windows.Forms">
  <value>..\\..\\common\\terms.txt;System.String, mscorlib, Version=4.0.0.0, Culture=neutral, PublicKeyToken=b77a5c561934e089;utf-8</value></data>`;

describe('files that are easy to miss', () => {
  const repo = seededWorkspace(
    solution(
      library('A', {
        folder: 'src/A',
        body: 'Linked.Text + Inner.Text',
        properties: `<GenerateDocumentationFile>true</GenerateDocumentationFile><NoWarn>1591</NoWarn>
          <Company>$([System.IO.File]::ReadAllText('$(MSBuildThisFileDirectory)../../common/company.txt'))</Company>
          <Product Condition="Exists('$(Shared)/flag.ignored.txt')">flagged</Product>`,
        items: `<Compile Include="../../common/Linked.cs" /><Compile Include="$(Shared)/more/**/*.cs" />
          <AdditionalFiles Include="../../common/notes.txt" /><EmbeddedResource Include="query.sql" />`,
        rest: '<Import Project="../../common/a.props" /><Import Project="../../common/optional/*.props" />',
      }),
      application('Tool', { folder: 'tools/Tool', body: 'new int[0].Length' }),
      {
        'src/Directory.Build.props': props(
          '<PropertyGroup><Shared>$(MSBuildThisFileDirectory)../common</Shared></PropertyGroup>',
        ),
        'src/A/Inner.cs': `/// <Include file="../../common/docs.xml" path="docs/*" />\npublic static class Inner { public const string Text = "inner"; }`,
        'src/A/query.sql': 'select 1',
        'src/A/Text.resx': resx('hello', fileReference),
        'src/A/Text.de.resx': resx('hallo'),
        'src/A/README.md': 'one',
        'common/Linked.cs': 'static class Linked { public const string Text = "linked"; }',
        'common/a.props': props(''),
        'common/notes.txt': 'one',
        'common/company.txt': 'One',
        'common/terms.txt': 'one',
        'common/docs.xml': '<docs><summary>One</summary></docs>',
        'common/unused.txt': 'one',
      },
    ),
  );

  it.each([
    ['an import', 'common/a.props', props('<PropertyGroup><Title>Two</Title></PropertyGroup>')],
    ['a linked source', 'common/Linked.cs', 'static class Linked { public const string Text = "two"; }'],
    ['an additional file', 'common/notes.txt', 'two'],
    ['a file that a property function reads', 'common/company.txt', 'Two'],
    ['a file that a .resx names', 'common/terms.txt', 'two'],
    ['a file that a documentation comment includes', 'common/docs.xml', '<docs><summary>Two</summary></docs>'],
    ['an embedded file', 'src/A/query.sql', 'select 2'],
    ['a translation', 'src/A/Text.de.resx', resx('servus')],
    [
      'the nearest Directory.Build.props',
      'src/Directory.Build.props',
      props('<PropertyGroup><Shared>../../common</Shared></PropertyGroup>'),
    ],
    [
      'a nearer Directory.Build.props',
      'src/A/Directory.Build.props',
      props('<PropertyGroup><Shared>../../common</Shared><Title>T</Title></PropertyGroup>'),
    ],
    [
      'a new Directory.Build.targets',
      'src/Directory.Build.targets',
      props('<PropertyGroup><Title>T</Title></PropertyGroup>'),
    ],
    ['a git-ignored file that Exists() looks for', 'common/flag.ignored.txt', ''],
    ['a git-ignored source', 'src/A/Local.ignored.cs', 'class Local { }'],
    ['an analyzer config above a linked source', 'common/.editorconfig', '[*.cs]\nindent_size = 2'],
  ])('builds its consumer, and only that, after a change to %s', async (_, file, content) => {
    repo.write({ [file]: content });
    const run = await repo.build();
    expect(run.built).toEqual(['A']);
    expect(run.reasons.A).toContain(file);
  });

  it.each([
    ['a source', 'common/more/deep/New.cs', 'class New { }', 'common/more/**/*.cs'],
    [
      'an import',
      'common/optional/new.props',
      props('<PropertyGroup><Title>T</Title></PropertyGroup>'),
      'common/optional/*.props',
    ],
  ])('builds when %s appears under an outside wildcard', async (_, file, content, glob) => {
    repo.write({ [file]: content });
    const run = await repo.build();
    expect(run.built).toEqual(['A']);
    expect(run.reasons.A).toContain(glob);
  });

  it('skips everything after changes that no build can see', async () => {
    repo.write({
      'common/unused.txt': 'two',
      'src/A/README.md': 'two',
      'src/A/TestResults/run.trx': '',
      'src/A/.vs/state': '',
    });
    const run = await repo.seed();
    expect(run.built, run.output).toEqual([]);
  });

  it.each(['src/A/Inner.cs', 'common/Linked.cs'])('fails when %s is deleted', async (file) => {
    repo.write({ [file]: null });
    const run = await repo.build({ fails: true });
    expect(run.status).toBe(1);
    expect(run.outcomes).toEqual({ A: 'failed', Tool: 'cached' });
  });

  it('fails when a parent .editorconfig raises a warning to an error', async () => {
    repo.write({ 'tools/.editorconfig': '[*.cs]\ndotnet_diagnostic.CA1825.severity = error' });
    const run = await repo.build({ fails: true });
    expect(run.outcomes).toEqual({ A: 'cached', Tool: 'failed' });
    expect(run.output.match(/error CA1825/g)).toHaveLength(1);
    expect(repo.has(`tools/Tool/${OUT}/Tool.dll`)).toBe(false);
  });
});
