import { spawnSync } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { isFile, statOf } from '../../workspace/files.js';

const SET_USER_OR_GROUP = 0o6000;
/** Node cannot read a file's capabilities. Whatever gave a file some has usually brought this program too. */
const GETCAP = ['/usr/sbin/getcap', '/sbin/getcap', '/usr/bin/getcap'];
const MOST_PROGRAMS = 500;

/** A watched process gains no privilege from the program that it runs. Says which of `programs` would have given one. */
export function whyUnprivileged(programs: readonly string[]): string | undefined {
  const changesUser = programs.find((program) => (statOf(program)?.mode ?? 0) & SET_USER_OR_GROUP);
  if (changesUser) return `${changesUser} cannot change the user`;
  const getcap = GETCAP.find(isFile);
  // getcap does not follow links.
  const files = programs
    .filter(isFile)
    .slice(0, MOST_PROGRAMS)
    .map((program) => realpathSync(program));
  if (!getcap || files.length === 0) return undefined;
  const lines = spawnSync(getcap, files, { encoding: 'utf8' }).stdout?.split('\n') ?? [];
  const capable = files.find((file) => lines.some((line) => line.startsWith(`${file} `)));
  return capable && `${capable} loses its capabilities`;
}
