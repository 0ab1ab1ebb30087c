// What futd leaves running, and what it waits for, when other processes end badly.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { runDotnet } from '../../src/dotnet/process.ts';
import { isRunning, processTable } from '../../src/dotnet/process-table.ts';
import { createJob } from '../../src/job/wrapped/folder.ts';
import { takeLock } from '../../src/job/wrapped/lock.ts';
import { shimScript } from '../../src/job/wrapped/shim-script.ts';
import { InterruptedError } from '../../src/model/errors.ts';
import { Refusal } from '../../src/model/reasons.ts';
import { needsPosix, needsStrace } from '../rig/needs.ts';
import { until } from '../rig/process.ts';
import { temporaryFolder } from '../rig/temporary.ts';

const NEVER = new AbortController().signal;

/** Starts a child that tidies up when interrupted, and one that will not end. Like dotnet, it tells neither. */
const PARENT = `
const { spawn } = require('child_process');
const start = (code) => spawn(process.execPath, ['-e', code + '; console.log(process.pid); setTimeout(() => {}, 60000)'], { stdio: 'inherit' });
start("process.on('SIGINT', () => { require('fs').writeFileSync('tidied', ''); process.exit(); })");
start("process.on('SIGINT', () => {})");`;

describe('an interrupt', () => {
  async function interrupt(program, ...args) {
    const [directory, controller, ids] = [temporaryFolder(), new AbortController(), []];
    const onLine = (line) => /^\d+$/.test(line) && ids.push(Number(line));
    const options = { program, directory, environment: process.env, signal: controller.signal, onLine };
    const running = runDotnet([...args, '-e', PARENT], options);
    await until(() => ids.length === 2);
    const { parent, tracer } = processTable().get(ids[0]);
    controller.abort();
    await expect(running).rejects.toThrow(InterruptedError);
    const all = [...ids, parent, tracer].filter(Boolean);
    return { seen: all.length, left: all.filter(isRunning), tidied: existsSync(join(directory, 'tidied')) };
  }

  it.runIf(needsPosix())('reaches all that dotnet started, and leaves none of it', async () => {
    expect(await interrupt(process.execPath)).toMatchObject({ left: [], tidied: true });
  });

  it.runIf(needsStrace())('leaves no strace', async () => {
    const tracing = ['-D', '-f', '--seccomp-bpf', '-e', 'trace=openat', '-o', '/dev/null', process.execPath];
    expect(await interrupt('strace', ...tracing)).toEqual({ seen: 4, left: [], tidied: true });
  });
});

describe('the lock of a job', () => {
  const ended = () => spawnSync(process.execPath, ['-e', '']).pid;

  it.each([
    ['empty', () => ''],
    ['held by a process that has ended', () => `${ended()} ${process.pid}`],
  ])('is taken if it is %s', async (_, contents) => {
    const folder = temporaryFolder({ lock: contents() });
    const release = await takeLock({ folder }, NEVER);
    expect(readFileSync(join(folder, 'lock'), 'utf8')).toMatch(new RegExp(`^${process.pid} ${process.ppid}\\b`));
    release();
    expect(existsSync(join(folder, 'lock'))).toBe(false);
  });

  it("is waited for only while the holder's shell lives", async () => {
    const shell = spawn(process.execPath, ['-e', 'setTimeout(() => {}, 60000)']);
    onTestFinished(() => void shell.kill());
    const folder = temporaryFolder({ lock: `${process.pid} ${process.ppid} ${shell.pid}` });
    await expect(takeLock({ folder }, AbortSignal.timeout(300))).rejects.toThrow(InterruptedError);
    const waiting = takeLock({ folder }, NEVER);
    shell.kill('SIGKILL');
    await once(shell, 'exit');
    expect(await waiting).toBeInstanceOf(Refusal);
    expect(existsSync(join(folder, 'lock'))).toBe(true);
  });
});

describe.runIf(needsPosix())('the shim script', () => {
  const SHELLS = {
    // As macOS has it: a shell is protected by where it lies.
    'protected where it lies': 'case $0 in */protected) unset DYLD_FALLBACK_LIBRARY_PATH ;; esac',
    'protected anywhere': 'unset DYLD_FALLBACK_LIBRARY_PATH',
  };

  it.each(Object.keys(SHELLS))("keeps dyld's variables where the shell is %s", (how) => {
    const folder = temporaryFolder({
      'program.mjs': 'console.log(process.env.DYLD_FALLBACK_LIBRARY_PATH, ...process.argv.slice(2))',
    });
    const [shell, shim] = ['protected', 'dotnet'].map((name) => join(folder, name));
    writeFileSync(shell, `#!/bin/bash\n${SHELLS[how]}\nexec /bin/bash "$@"\n`, { mode: 0o755 });
    const plan = {
      folder,
      dotnet: 'dotnet',
      verbs: ['test'],
      program: [process.execPath, join(folder, 'program.mjs'), 'job'],
    };
    writeFileSync(shim, shimScript(plan, [shell]), { mode: 0o755 });
    const { stdout } = spawnSync(shim, ['test', '--version'], {
      env: { DYLD_FALLBACK_LIBRARY_PATH: '/native' },
      encoding: 'utf8',
    });
    expect(stdout).toBe('/native job test --version\n');
  });

  it.each([
    [{}, ['DOTNET_ROOT_ARM64']],
    [{ DOTNET_ROOT: '/own' }, []],
    [{ DOTNET_ROOT_ARM64: '/own' }, []],
  ])('names the installation for its own architecture alone, given %j', async (given, expected) => {
    const root = temporaryFolder({ 'sdk/10.0.100/.version': 'b0f34d51\r\n10.0.100\r\nosx-arm64\r\n' });
    writeFileSync(join(root, 'dotnet'), '', { mode: 0o755 });
    const [folder, settings] = [join(root, 'job'), { environment: { PATH: root, ...given }, maxCacheBytes: 1 }];
    mkdirSync(folder);
    const { added } = await createJob({ folder, shimScript: 'shim.js', settings }, NEVER);
    expect(Object.keys(added).filter((name) => name.startsWith('DOTNET_ROOT'))).toEqual(expected);
  });
});
