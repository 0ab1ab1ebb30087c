// @module-tag quick
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, realpathSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { installShim } from '../../src/job/wrapped/install-shim.ts';
import { withHiddenVariables } from '../../src/job/wrapped/node-variables.ts';
import { InterruptedError } from '../../src/model/errors.ts';
import { remove } from '../../src/workspace/files.ts';
import { needsWindows, onPath } from '../rig/needs.ts';
import { baseEnvironment, bundle, repository, start, until, WINDOWS } from '../rig/process.ts';
import { temporaryFolder } from '../rig/temporary.ts';

const ARGUMENTS = [
  '',
  'a b',
  '"',
  'say "hi"',
  "it's",
  '%PATH%',
  '^&|',
  '$HOME `x` *',
  'C:\\a b\\',
  '\\"',
  'é日本😀',
  'a\nb',
];
const FIRST_ARGUMENTS = ["first \\\" '$1'", 'D:\\a b\\', ''];

const PROGRAM = `
const args = process.argv.slice(2);
if (args.at(-1) === 'serve') {
  const options = { detached: true, stdio: 'ignore', cwd: require('node:os').tmpdir() };
  const server = require('node:child_process').spawn(process.execPath, ['-e', 'setTimeout(() => {}, 60000)'], options);
  console.log(JSON.stringify([process.pid, server.pid]));
  if (!process.env.STAY) server.unref();
} else if (args.at(-1) === 'variables') {
  console.log(JSON.stringify({ env: process.env }));
} else {
  console.log(JSON.stringify({ args, input: require('node:fs').readFileSync(0, 'utf8') }));
  console.error('program');
  process.exitCode = 7;
}`;

/** An application for the real dotnet to run, which tells what reached it. */
const PROBE = `
using System;
using System.Runtime.InteropServices;
using System.Text.Json;
using System.Threading;

if (args is ["interrupt", ..]) {
  var seen = new ManualResetEvent(false);
  Console.CancelKeyPress += (_, e) => { e.Cancel = true; seen.Set(); };
  if (OperatingSystem.IsWindows()) GenerateConsoleCtrlEvent(0, 0);
  else Console.WriteLine("ready");
  if (!seen.WaitOne(30000)) return 1;
  Thread.Sleep(300);
  return 5;
}
var input = new System.IO.StreamReader(Console.OpenStandardInput()).ReadToEnd();
var directory = Environment.CurrentDirectory;
Console.WriteLine(JsonSerializer.Serialize(new { args, input, directory, env = Environment.GetEnvironmentVariables() }));
Console.Error.Write("probe");
return 42;

[DllImport("kernel32")] static extern int GenerateConsoleCtrlEvent(int kind, int group);`;

function isRunning(id) {
  try {
    return process.kill(id, 0);
  } catch {
    return false;
  }
}

describe('the shim', { tags: ['windows', 'older-sdks'] }, () => {
  const dotnet = onPath('dotnet');
  let [root, probe, plan, env] = [];

  async function install(changes = {}) {
    const folder = mkdtempSync(join(root, 'bin '));
    await installShim({ ...plan, folder, ...changes });
    return join(folder, WINDOWS ? 'dotnet.exe' : 'dotnet');
  }

  function run(program, args, options = {}) {
    const result = spawnSync(program, args, { cwd: root, env, input: 'in é\n', encoding: 'utf8', ...options });
    // A program may end before its input is written.
    if (result.status === null && result.error) throw result.error;
    return { status: result.status, stdout: result.stdout, stderr: result.stderr };
  }

  function told({ stdout, ...rest }) {
    expect(stdout, rest.stderr).toMatch(/^\{/);
    return { ...rest, ...JSON.parse(stdout) };
  }

  function compileProbe() {
    const home = dirname(realpathSync(dotnet));
    const newest = (folder) =>
      join(
        folder,
        readdirSync(folder)
          .sort(new Intl.Collator('en', { numeric: true }).compare)
          .at(-1),
      );
    const runtime = newest(join(home, 'shared', 'Microsoft.NETCore.App'));
    const libraries = ['Private.CoreLib', 'Runtime', 'Console', 'Text.Json'];
    const references = libraries.map((name) => `-r:"${join(runtime, `System.${name}.dll`)}"`);
    writeFileSync(join(root, 'probe.rsp'), references.join(' '));
    const framework = { name: 'Microsoft.NETCore.App', version: '8.0.0' };
    const runtimeOptions = { framework, rollForward: 'LatestMajor' };
    writeFileSync(join(root, 'probe.runtimeconfig.json'), JSON.stringify({ runtimeOptions }));
    writeFileSync(join(root, 'probe.cs'), PROBE);
    const compiler = join(newest(join(home, 'sdk')), 'Roslyn', 'bincore', 'csc.dll');
    const result = run(dotnet, [compiler, '-nologo', '-out:probe.dll', '@probe.rsp', 'probe.cs']);
    expect(result.status, result.stdout).toBe(0);
    return join(root, 'probe.dll');
  }

  beforeAll(async () => {
    root = realpathSync.native(mkdtempSync(join(tmpdir(), `futd-test- it's é日本, ${WINDOWS ? '' : '"$x" '}`)));
    writeFileSync(join(root, 'global.json'), '{ "sdk": { "version": "99.0.100" } }');
    writeFileSync(join(root, 'program.cjs'), PROGRAM);
    plan = {
      dotnet,
      verbs: ['build', 'test'],
      program: [process.execPath, join(root, 'program.cjs'), ...FIRST_ARGUMENTS],
      executable: join(repository, 'dist', 'shim.exe'),
      environment: baseEnvironment,
      signal: new AbortController().signal,
    };
    const others = Object.entries(baseEnvironment).filter(([name]) => !/^path$/i.test(name));
    env = { ...Object.fromEntries(others), PATH: dirname(await install()) + delimiter + process.env.PATH };
    probe = compileProbe();
  });
  afterAll(() => remove(root));

  it.each(['build', 'test'])('gives "%s" to the program', (verb) => {
    expect(told(run('dotnet', [verb, ...ARGUMENTS]))).toEqual({
      args: [...FIRST_ARGUMENTS, verb, ...ARGUMENTS],
      input: 'in é\n',
      stderr: 'program\n',
      status: 7,
    });
  });

  it.each([[[]], [['']], [['Build']], [['buil']], [['build-server']], [['build x']], [['--list-sdks', 'build']]])(
    'passes on %j',
    (args) => {
      expect(run('dotnet', args)).toEqual(run(dotnet, args));
    },
  );

  it('passes on arguments, streams, the folder, the environment and the status', () => {
    writeFileSync(join(root, 'startup.sh'), 'echo startup');
    const odd = { 'INPUT_A-B': 'é', 'A.B': '"', BASH_ENV: 'startup.sh', 'BASH_FUNC_exec%%': '() { :; }' };
    // A shell keeps these up to date.
    const options = { env: { ...env, ...odd, PWD: root, OLDPWD: root, SHLVL: '1', _: undefined } };
    const [ours, real] = ['dotnet', dotnet].map((program) => told(run(program, [probe, ...ARGUMENTS], options)));
    expect(ours).toMatchObject({ args: ARGUMENTS, input: 'in é\n', stderr: 'probe', status: 42, env: odd });
    expect(ours).toEqual(real);
  });

  it.each([undefined, 'nowhere'])('starts where DOTNET_ROOT is %s', (DOTNET_ROOT) => {
    // On Windows the default installation is below ProgramFiles.
    const options = { env: { ...env, DOTNET_ROOT, ProgramFiles: root, DOTNET_STARTUP_HOOKS: 'Missing' } };
    expect(run('dotnet', ['build'], options).status).toBe(7);
  });

  it("keeps Node's variables from the program, and not from dotnet", () => {
    const given = { NODE_OPTIONS: '--require "./later é.js"', NODE_DEBUG: 'net', OPENSSL_CONF: 'none.cnf' };
    const options = { env: { ...env, ...given } };
    const seen = told(run('dotnet', ['build', 'variables'], options)).env;
    expect(Object.keys(given).filter((name) => name in seen)).toEqual([]);
    expect(withHiddenVariables(seen)).toMatchObject(given);
    expect(told(run('dotnet', [probe], options)).env).toMatchObject(given);
  });

  it('is found by the shell', () => {
    const line = WINDOWS ? '"a b" "" "^&" ^^ 5% é' : `"a b" '' '^&' ^ 5% é`;
    const args = ['a b', '', '^&', '^', '5%', 'é'];
    const inShell = (first) => told(run(`dotnet ${first} ${line}`, [], { shell: true }));
    expect(inShell('"build"')).toMatchObject({ args: [...FIRST_ARGUMENTS, 'build', ...args], status: 7 });
    expect(inShell('probe.dll')).toMatchObject({ args, status: 42 });
  });

  it('leaves an interruption to dotnet', async () => {
    // On Windows this gives it a console of its own, in which the probe presses Ctrl-C.
    const child = spawn('dotnet', [probe, 'interrupt'], { env, windowsHide: true });
    if (!WINDOWS) child.stdout.once('data', () => child.kill('SIGINT'));
    expect(await once(child, 'exit')).toEqual([5, null]);
  });

  it.each(['ends', 'is killed'])('leaves a server, but not its child, when it %s', async (how) => {
    const killed = how === 'is killed';
    const shim = spawn('dotnet', ['build', 'serve'], { env: { ...env, STAY: killed ? '1' : undefined } });
    const ended = once(shim, 'exit');
    const [child, server] = JSON.parse(await once(shim.stdout, 'data'));
    onTestFinished(() => isRunning(server) && process.kill(server));
    if (killed) shim.kill('SIGKILL');
    await ended;
    await until(() => !isRunning(child));
    expect(isRunning(server)).toBe(true);
  });

  it('names a program that has gone', async () => {
    const shim = await install({ program: [join(root, 'gone.exe')] });
    expect(run(shim, ['build'])).toMatchObject({ status: 127, stderr: expect.stringContaining('gone.exe') });
  });

  it('can stand in front of another', async () => {
    const shim = await install({ dotnet: await install(), verbs: [] });
    expect(run(shim, ['build']).status).toBe(7);
  });

  it('is not made after an interruption', async () => {
    await expect(install({ signal: AbortSignal.abort() })).rejects.toThrow(InterruptedError);
  });

  it.runIf(needsWindows()).each(['missing', 'cut short'])('names settings that are %s', async (how) => {
    const shim = await install();
    const settings = join(dirname(shim), 'shim.settings');
    if (how === 'missing') remove(settings);
    else truncateSync(settings, 100);
    expect(run(shim, ['build'])).toMatchObject({ status: 127, stderr: expect.stringContaining(settings) });
  });

  it.runIf(needsWindows())("shares futd's console with dotnet, so that Ctrl-C reaches both", async () => {
    // futd gets a console of its own. It asks this MSBuild for its version, and the probe presses Ctrl-C.
    const msbuild = await install({ verbs: ['-version'], program: [dotnet, probe, 'interrupt'] });
    const cwd = temporaryFolder({ 'a.proj': '<Project />' });
    const args = [bundle('cli'), 'build', 'a.proj', '--msbuild', msbuild, '--cache-dir', 'cache'];
    const { status, output } = await start(process.execPath, args, { cwd, windowsHide: true }).finished;
    expect(status, output).toBe(130);
  });

  it.runIf(needsWindows())('says so at once if it does not start', async () => {
    await expect(install({ dotnet: join(root, 'gone.exe') })).rejects.toThrow(/does not start.*gone\.exe/s);
  });
});
