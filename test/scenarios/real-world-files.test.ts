import { rmSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { runAsUsersDo } from '../rig/process.ts';
import { application, library, OUT, props, sln, solution } from '../rig/solutions.ts';
import { workspace } from '../rig/workspace.ts';

runAsUsersDo();

const pair = (core = {}) => ({
  ...library('Core', core),
  ...application('App', { references: ['Core'], body: 'Core.Text()' }),
});

/** The decisions that a clean solution gets: a hit, an edit below the API, and an edit on top. */
async function expectUsualDecisions(repo, options = {}) {
  expect((await repo.seed(options)).uncached).toEqual([]);
  repo.edit('Core/Core.cs', '"core"', '"new"');
  const run = await repo.buildFresh(options);
  expect(run.outcomes).toEqual({ App: 'refreshed', Core: 'built' });
  expect(run.report.restore).toBe('skipped');
  repo.edit('App/App.cs', 'Core.Text()', 'Core.Text() + "!"');
  expect((await repo.seed(options)).built).toEqual(['App']);
  expect(await repo.run('App')).toBe('new!');
}

it('reads files with byte-order marks, UTF-16, a legacy code page, CRLF, backslashes and other letter case', async () => {
  const files = pair({
    properties: `<title Condition="EXISTS('..\\données\\flag')">$(my_TITLE)</title>`,
    rest: '<Import Project="..\\legacy.props" />',
  });
  const crlf = (text) => text.replaceAll('\n', '\r\n');
  const legacy = `<?xml version="1.0" encoding="iso-8859-1"?>${props(`<ItemGroup><Compile Include="..\\données\\*.cs" /></ItemGroup>`)}`;
  const repo = workspace({
    ...files,
    'ALL.SLN': Buffer.from(`\ufeff\r\n${sln(['Core/Core.csproj', 'App/App.csproj'])}`, 'utf16le'),
    'All.slnf': `\ufeff{ // only these\r\n "solution": { "path": "ALL.SLN", "projects": ["Core\\\\Core.csproj", "App\\\\App.csproj",] } }`,
    'Core/Core.csproj': Buffer.from(`\ufeff${crlf(files['Core/Core.csproj'])}`, 'utf16le').swap16(),
    'App/App.csproj': `\ufeff${crlf(files['App/App.csproj']).replace('../Core/', '..\\Core\\')}`,
    'legacy.props': Buffer.from(legacy, 'latin1'),
    'futd.json': Buffer.from('\ufeff{ /* none yet */ "projects": {}, }', 'utf16le'),
  });
  const options = { solution: 'All.slnf' };
  await expectUsualDecisions(repo, options);
  const reasonAfter = async (change, env) => {
    repo.write(change);
    const { reasons } = await repo.futd('check', { ...options, env });
    repo.write(Object.fromEntries(Object.keys(change).map((file) => [file, null])));
    return reasons.Core;
  };
  expect(await reasonAfter({ 'données/New.cs': '' })).toContain('données/*.cs');
  expect(await reasonAfter({ 'données/flag': '' })).toContain('données/flag');
  expect(await reasonAfter({}, { My_Title: 'x' })).toContain('MY_TITLE');
});

it("works in a path with spaces, accents and MSBuild's special characters, under a German dotnet, with no git", async () => {
  const repo = workspace(solution(pair()), {
    git: false,
    folder: "my répo (x86) & it's $5 [a] @b",
    env: { DOTNET_CLI_UI_LANGUAGE: 'de' },
  });
  await expectUsualDecisions(repo);
});

it('works in a shallow clone with a detached head', async () => {
  const origin = workspace(solution(pair()));
  origin.commit();
  const repo = workspace(solution(pair()));
  rmSync(repo.path('.git'), { recursive: true });
  repo.git('init');
  repo.git('fetch', '--depth=1', pathToFileURL(origin.root).href);
  repo.git('checkout', '--force', '--detach', 'FETCH_HEAD');
  await expectUsualDecisions(repo);
});

it("follows a submodule's files and its own commit", async () => {
  const core = workspace(library('Core', { folder: '.' }));
  const repo = workspace(application('App', { references: ['Core'], body: 'Core.Text()' }));
  repo.git('-c', 'protocol.file.allow=always', 'submodule', 'add', pathToFileURL(core.root).href, 'Core');
  repo.write({
    ...solution(pair()),
    'Core/.git': repo.read('Core/.git'),
    '.gitmodules': repo.read('.gitmodules'),
    'Core/.gitignore': repo.read('Core/.gitignore'),
  });
  repo.commit();
  await expectUsualDecisions(repo);

  repo.git('-C', 'Core', 'commit', '--all', '--message', 'Edit');
  const run = await repo.seed({ own: ['--stamps', 'exact'] });
  expect(run.reasons.Core).toMatch(/^StampChanged/);
  expect(repo.read(`App/${OUT}/Core.dll`)).toContain(repo.git('-C', 'Core', 'rev-parse', 'HEAD'));
});
