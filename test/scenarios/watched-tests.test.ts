import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { needsStrace } from '../rig/needs.ts';
import { WATCHING, WINDOWS } from '../rig/process.ts';
import { project, solution, XUNIT } from '../rig/solutions.ts';
import { seededWorkspace } from '../rig/workspace.ts';

const UP = '../../../..';
const tests = (name, body, options) => ({
  [`${name}/${name}.csproj`]: project({ packages: XUNIT, ...options }),
  [`${name}/${name}.cs`]: `using System; using System.IO; using System.Net; using System.Net.Sockets;
    public class Tests { [Xunit.Fact] public void Works() { ${body} } }`,
});
const OPT_IN = '"Database/Database.csproj": { "tests": { "cacheable": true } }';

describe('watched tests', () => {
  const database = createServer((socket) => socket.on('error', () => undefined).end());
  beforeAll(() => new Promise((resolve) => database.listen(0, '127.0.0.1', resolve)));
  afterAll(() => database.close());
  const repo = seededWorkspace(
    solution(
      tests(
        'Local',
        `var server = new TcpListener(IPAddress.Loopback, 0); server.Start();
        using var client = new TcpClient("localhost", ((IPEndPoint)server.LocalEndpoint).Port); server.AcceptTcpClient();
        File.WriteAllText(Path.GetTempFileName(), File.ReadAllText(string.Join("/", "${UP}", "docs", "data" + ".ignored.md".Trim())));
        Directory.GetFiles("${UP}/cases"); Directory.GetFiles("${UP}/.."); File.Exists(string.Join("/", "${UP}", "..", "settings"));`,
      ),
      tests(
        'Database',
        'new TcpClient("127.0.0.1", int.Parse(Environment.GetEnvironmentVariable("PORT"))).Dispose();',
        {
          packages: ['xunit.v3/4.0.3'],
          properties: '<OutputType>Exe</OutputType>',
        },
      ),
      { 'docs/data.ignored.md': 'one', 'cases/one.txt': '', 'fixtures/unread.txt': '' },
    ),
    { prepare: (made) => Object.assign(made.env, WATCHING, { PORT: String(database.address().port) }) },
  );
  const reaches = () => `Uncacheable: they reach 127.0.0.1:${database.address().port}, outside their own processes`;

  async function expectOnlyDatabaseToRepeat(env) {
    const first = await repo.futd('test', { env });
    const notSaved = first.report.tests.map(({ notSaved }) => notSaved && `${notSaved.code}: ${notSaved.detail}`);
    expect(notSaved, first.output).toEqual([
      `${reaches()}. To reuse their passes anyway, add to "projects" in futd.json: ${OPT_IN}`,
      undefined,
    ]);
    repo.checkOut();
    // The closing lines give the whole file.
    repo.write({ 'futd.json': /^ +\{ "projects".*?^ +\} \}/ms.exec(first.output)?.[0] ?? '' });
    expect((await repo.futd('test', { env })).tests).toEqual({ Database: 'passed', Local: 'cached' });
    expect((await repo.futd('test', { env })).tests).toEqual({ Database: 'cached', Local: 'cached' });
    repo.write({ 'futd.json': null });
  }

  const stale = async () =>
    (await repo.futd('test', { own: ['--plan', '9'] })).report.testPlan.flatMap(({ projects }) => projects).sort();

  it.runIf(needsStrace())(
    'run every time if they reach a service, and are keyed on what they read',
    { tags: ['quick'] },
    async () => {
      await expectOnlyDatabaseToRepeat();
      repo.write({ 'fixtures/unread.txt': 'new', 'README.md': '' });
      expect(await stale()).toEqual(['Database/Database.csproj']);
      for (const file of ['docs/data.ignored.md', 'cases/two.txt', '../settings']) {
        const before = repo.sources.get(file) ?? null;
        repo.write({ [file]: 'new' });
        expect(await stale(), file).toContain('Local/Local.csproj');
        repo.write({ [file]: before });
      }
    },
  );

  it("are judged by the runtime's events where there is no strace", { tags: ['windows', 'older-sdks'] }, async () => {
    const tools = join(repo.home, 'tools');
    mkdirSync(tools, { recursive: true });
    writeFileSync(join(tools, 'strace'), '#!/bin/sh\nexit 1\n', { mode: 0o755 });
    const env = WINDOWS ? {} : { PATH: tools + delimiter + process.env.PATH };
    await expectOnlyDatabaseToRepeat(env);
    repo.write({ 'fixtures/unread.txt': 'new' });
    expect(await stale()).toEqual(['Database/Database.csproj', 'Local/Local.csproj']);

    const ownEvents = { DOTNET_EnableEventPipe: '1', DOTNET_EventPipeOutputPath: join(repo.home, '{pid}.nettrace') };
    const quiet = { DOTNET_EventPipeConfig: 'None:0:0', DOTNET_EventPipeRundown: '0' };
    const { report } = await repo.futd('test', { env: { ...env, ...ownEvents, ...quiet } });
    expect(report.tests[0].notSaved?.detail).toContain('they may reach a service unseen');
  });
});
