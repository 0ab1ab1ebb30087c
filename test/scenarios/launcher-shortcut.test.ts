import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { INSIDE_A_CALL, launcherFolderOf, unwrapped, wrapped } from '../../src/commands/wrap/environment.ts';
import { addToJournal, readJournal, sumUp } from '../../src/commands/wrap/journal.ts';
import { glanceAt, shortcutFor } from '../../src/commands/wrap/shortcut.ts';
import { asksForHelp, VERBS } from '../../src/dotnet/command-line.ts';
import { installLauncher } from '../../src/dotnet/launcher/install.ts';
import { blankReport, writeReport } from '../../src/report/json.ts';
import { remove } from '../../src/workspace/files.ts';
import { SEEDED } from '../rig/damage.ts';
import { onPath } from '../rig/needs.ts';
import { baseEnvironment, repository, WINDOWS } from '../rig/process.ts';
import { calls } from '../rig/random-calls.ts';
import { temporaryFolder } from '../rig/temporary.ts';

const TELLER = `console.log(JSON.stringify({ args: process.argv.slice(2), env: process.env }));
process.exitCode = Number(process.env.STATUS ?? 0);`;
const ASKS = 'asks Node';
const UNREPORTED = 'is not reported';

describe.runIf(WINDOWS)('the Windows launcher, without Node', { tags: ['windows'] }, () => {
  let [root, quick, telling] = [];

  /** A job whose real dotnet is a second launcher, which starts `dotnetDoes` for each verb. */
  async function jobWhere(dotnetDoes) {
    const [folder, real] = ['job é ', 'real '].map((name) => mkdtempSync(join(root, name)));
    const added = { FUTD_WRAP: folder, DOTNET_MSBUILD_SDK_RESOLVER_CLI_DIR: real };
    const job = { folder, dotnet: join(real, 'dotnet.exe'), added, settings: {}, report: join(folder, 'report.json') };
    const plan = {
      verbs: VERBS,
      executable: join(repository, 'dist', 'launcher.exe'),
      environment: baseEnvironment,
      signal: new AbortController().signal,
    };
    await installLauncher({ ...plan, folder: real, dotnet: onPath('dotnet'), program: dotnetDoes });
    mkdirSync(launcherFolderOf(job));
    const own = { folder: launcherFolderOf(job), dotnet: job.dotnet, program: [join(root, 'no-node.exe')] };
    await installLauncher({ ...plan, ...own, shortcut: shortcutFor(job) });
    return job;
  }

  function call(job, args, { env = wrapped(baseEnvironment, job), cwd = root, ...options } = {}) {
    return spawnSync(join(launcherFolderOf(job), 'dotnet.exe'), args, { env, cwd, encoding: 'utf8', ...options });
  }

  /** Programs that are missing fail at once, and the message tells which the launcher chose. */
  function verdictOn(args, options) {
    remove(join(quick.folder, 'calls'));
    const { stderr } = call(quick, args, options);
    expect(stderr).toMatch(/no-node\.exe|no-dotnet\.exe/);
    return stderr.includes('no-node.exe') ? ASKS : (readJournal(quick)[0]?.call.passedOn ?? UNREPORTED);
  }

  function nodesVerdictOn([verb, ...args], { env = {}, cwd = root } = {}) {
    return asksForHelp(args) ? UNREPORTED : (glanceAt(verb, args, quick, env, cwd).why ?? ASKS);
  }

  beforeAll(async () => {
    root = realpathSync.native(mkdtempSync(join(tmpdir(), 'futd-test-')));
    writeFileSync(join(root, 'teller.cjs'), TELLER);
    quick = await jobWhere([join(root, 'no-dotnet.exe')]);
    telling = await jobWhere([process.execPath, join(root, 'teller.cjs')]);
  });
  beforeEach(() => remove(join(telling.folder, 'calls')));
  afterAll(() => remove(root));

  it('never disagrees with the parser', () => {
    const verdicts = new Set();
    const agrees = (args) => {
      const verdict = verdictOn(args);
      verdicts.add(verdict);
      if (verdict !== ASKS) expect(verdict).toBe(nodesVerdictOn(args));
    };
    fc.assert(fc.property(calls, agrees), { ...SEEDED, numRuns: Math.ceil(SEEDED.numRuns / 6) });
    expect(verdicts.size).toBeGreaterThan(10);
  });

  it.each([
    ['build A.sln -c Release /t:Rebuild', 'its own targets'],
    ['build -o /t:Rebuild', ASKS],
    ['test --filter A --list-tests', 'with --list-tests'],
    ['test -- --list-tests', ASKS],
    ['test /p:MergeWith=all.json', 'with MergeWith'],
    ['publish -p:PublishProfile=Web', 'with PublishProfile'],
    ['build -p:PublishProfile=Web', ASKS],
    ['build tool.CS', 'a file-based app'],
    ['build missing.cs', ASKS],
    ['build --unknown -?', UNREPORTED],
  ])('judges %s as Node does', (line, expected) => {
    const [args, cwd] = [line.split(' '), temporaryFolder({ 'tool.CS': '' })];
    expect(verdictOn(args, { cwd })).toBe(nodesVerdictOn(args, { cwd }));
    expect(nodesVerdictOn(args, { cwd })).toContain(expected);
  });

  it('sees the analysis tools that Node sees', () => {
    const scanned = temporaryFolder({ '.sonarqube/bin/targets/SonarQube.Integration.targets': '', 'a/b/c': '' });
    for (const options of [
      { env: { CODEQL_EXTRACTOR_CSHARP_WIP_DATABASE: 'a' } },
      { env: { CODEQL_EXTRACTOR_CSHARP_TRAP_DIR: 'a' } },
      { cwd: join(scanned, 'a', 'b') },
    ])
      expect([verdictOn(['build'], options), nodesVerdictOn(['build'], options)]).toEqual([
        nodesVerdictOn(['build'], options),
        expect.stringContaining('is analysing the build'),
      ]);
  });

  it('leaves response files to Node, and reports nothing from inside a call', () => {
    expect(verdictOn(['build', '--unknown', '@a.rsp'])).toBe(ASKS);
    expect(verdictOn(['build'], { env: { FUTD_WRAP: INSIDE_A_CALL } })).toBe(UNREPORTED);
  });

  it.each([
    ['-o "a --b" "--c"d', '--cd'],
    ['-o "a\\" --b" --c', '--c'],
    ['-o "a\\\\" --b', '--b'],
    ['-o "a"" --b"\t--c', '--c'],
    ['-o "" --b', '--b'],
  ])('splits %s as the C runtime does', (line, unknown) => {
    const options = { windowsVerbatimArguments: true, argv0: 'dotnet' };
    expect(verdictOn([`build ${line}`], options)).toBe(`futd does not cache with ${unknown}`);
  });

  it.each([
    ['leads to the real dotnet', (real) => `C:\\none;;"${real}";C:\\other`],
    ['leads to another', (real) => `${dirname(onPath('dotnet'))};${real}`],
    ['names the launcher again', (real, bin) => `${bin.toUpperCase().replaceAll('\\', '/')}/;${real}\\`],
  ])('gives dotnet its arguments, and the variables that Node would, when the PATH %s', (_, pathWith) => {
    const bin = launcherFolderOf(telling);
    const others = Object.entries(baseEnvironment).filter(([name, value]) => value && !/^path$/i.test(name));
    const env = {
      ...wrapped({ ...Object.fromEntries(others), Path: pathWith(dirname(telling.dotnet), bin) }, telling),
      DOTNET_EXE: join(bin, 'DOTNET.exe'),
      TOOLS: `${bin}\\`,
      DOTNET_MSBUILD_SDK_RESOLVER_CLI_DIR: 'changed by the script',
      'INPUT_A-B': 'é=日本',
    };
    const args = ['build', '-t:A', '', 'say "hi"', 'C:\\a b\\', '%PATH%'];
    const viaNode = spawnSync(telling.dotnet, args, { env: unwrapped(env, telling), cwd: root, encoding: 'utf8' });
    const told = JSON.parse(call(telling, args, { env }).stdout);
    expect(told).toEqual(JSON.parse(viaNode.stdout));
    expect(told).toMatchObject({ args, env: { DOTNET_EXE: telling.dotnet } });
  });

  it('keeps the journal and the report as Node would, with no value in either', () => {
    const read = () => readFileSync(telling.report, 'utf8');
    const expectSumOfJournal = () => {
      const written = read();
      writeReport(telling.report, sumUp(readJournal(telling)));
      expect(written).toBe(read());
    };
    const startedAt = Date.now();
    writeReport(telling.report, sumUp([]));
    expect(call(telling, ['pack', '--api-key=hunter2']).status).toBe(0);
    expectSumOfJournal();

    const projects = [{ path: 'é]\n}.csproj', outcome: 'built', milliseconds: 5, success: true }];
    const work = { report: { ...blankReport('build'), projects } };
    addToJournal(telling, { startedAt: Date.now(), call: { command: 'build', success: true, milliseconds: 9 }, work });
    expect(call(telling, ['test', '-t:hunter2'], { env: { ...baseEnvironment, STATUS: '3' } }).status).toBe(3);
    expectSumOfJournal();

    const [first] = readJournal(telling);
    expect(first.startedAt).toBeGreaterThanOrEqual(startedAt - 20);
    expect(first.call.milliseconds).toBeGreaterThan(0);
    expect(JSON.parse(read())).toMatchObject({
      success: false,
      calls: [
        { command: 'pack', success: true, passedOn: 'futd does not cache with --api-key', solution: '', built: 0 },
        { command: 'build' },
        { command: 'test', success: false, passedOn: 'it names its own targets' },
      ],
    });
    expect(read() + JSON.stringify(readJournal(telling))).not.toContain('hunter2');
  });

  it('loses no call from the report when calls overlap', async () => {
    const launcher = join(launcherFolderOf(telling), 'dotnet.exe');
    writeReport(telling.report, sumUp([]));
    await Promise.all(VERBS.map((verb) => once(spawn(launcher, [verb, '-t:A'], { cwd: root }), 'exit')));
    const { calls: listed } = JSON.parse(readFileSync(telling.report, 'utf8'));
    expect(listed.map(({ command }) => command).sort()).toEqual(VERBS.toSorted());
  });

  it('does the call although it cannot be noted', () => {
    writeFileSync(join(telling.folder, 'calls'), '');
    remove(telling.report);
    expect(call(telling, ['build', '-t:A'])).toMatchObject({ status: 0, stderr: '' });
  });
});
