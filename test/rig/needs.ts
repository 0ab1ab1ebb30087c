// The conditions of `it.runIf` and `describe.runIf`, which say in the output what is skipped and why.
// test/unit/skips.test.ts refuses any other way to skip a test.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { SDK } from './solutions.ts';

/** Whether tests that need `what` can run, where it is no fault that they cannot: another system or SDK, say. */
export function needs(what, present) {
  if (present) return true;
  const place = /[\w-]+\.test\.ts:\d+/.exec(new Error().stack)?.[0];
  process.stderr.write(`Skipping what needs ${what}, at ${place}.\n`);
  return false;
}

/** The same for a tool that can be installed. With FUTD_TEST_NO_SKIP=1, its absence is an error. */
export function needsTool(what, present) {
  if (!present && process.env.FUTD_TEST_NO_SKIP === '1')
    throw new Error(`${what} is missing, and FUTD_TEST_NO_SKIP is set.`);
  return needs(what, present);
}

export const needsWindows = () => needs('Windows', process.platform === 'win32');
export const needsPosix = () => needs("a POSIX system's shell, signals or modes", process.platform !== 'win32');
export const needsLinux = () => needs('Linux', process.platform === 'linux');
export const needsSdk = (major) => needs(`SDK ${major} or later`, SDK >= major);
export const needsLinks = () => needs('symbolic links or junctions, which Wine lacks', !process.env.FUTD_TEST_WINE);
/** futd watches only on Linux, so elsewhere nothing is missing. */
export const needsStrace = () =>
  needsLinux() && needsTool('strace', succeeds('strace', '-f', '-o', '/dev/null', 'true'));

export function onPath(...names) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const files = names.flatMap((name) => folders.flatMap((folder) => [join(folder, name), join(folder, `${name}.exe`)]));
  return files.find((file) => existsSync(file));
}

export function succeeds(program, ...args) {
  return spawnSync(program, args, { stdio: 'ignore' }).status === 0;
}
