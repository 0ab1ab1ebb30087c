import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** Whether tests that need `what` can run. If not, it says so; with FUTD_TEST_NO_SKIP=1 it throws. */
export function available(what, present) {
  if (present) return true;
  if (process.env.FUTD_TEST_NO_SKIP === '1') throw new Error(`${what} is missing, and FUTD_TEST_NO_SKIP is set.`);
  process.stderr.write(`Skipping the tests that need ${what}, which is missing.\n`);
  return false;
}

export function onPath(...names) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const files = names.flatMap((name) => folders.flatMap((folder) => [join(folder, name), join(folder, `${name}.exe`)]));
  return files.find((file) => existsSync(file));
}

export function succeeds(program, ...args) {
  return spawnSync(program, args, { stdio: 'ignore' }).status === 0;
}

/** Wine has neither symbolic links nor junctions. */
export const HAS_LINKS = !process.env.FUTD_TEST_WINE;

/** futd watches only on Linux, so elsewhere nothing is missing. */
export const canWatch = () =>
  process.platform === 'linux' && available('strace', succeeds('strace', '-f', '-o', '/dev/null', 'true'));
