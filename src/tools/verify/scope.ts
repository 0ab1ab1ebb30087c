import { fstatSync, lstatSync, readlinkSync, realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Settings } from '../../model/settings.js';
import { isFile, namesIn, readText, statOf } from '../../workspace/files.js';
import { repositoriesAbove } from '../../workspace/git.js';
import type { Scope } from './checkpoint.js';

const RUNNER_FILES = ['GITHUB_OUTPUT', 'GITHUB_STEP_SUMMARY', 'GITHUB_ENV', 'GITHUB_PATH'];
const OPEN_FOR_WRITING = 0o200;

/** The files that a command's runs must share at the start, and leave alike. `own` are futd's folders. */
export function scopeOf(
  { directory, environment }: Pick<Settings, 'directory' | 'environment'>,
  own: readonly (string | undefined)[],
): Scope {
  const real = (path: string): string => (statOf(path) ? realpathSync.native(path) : resolve(path));
  const start = real(directory);
  const isSubmodule = (folder: string): boolean =>
    isFile(join(folder, '.git')) && /[\\/]modules[\\/]/.test(readText(join(folder, '.git')));
  const root = repositoriesAbove(start).find((folder) => !isSubmodule(folder)) ?? start;
  const others = new Map(
    RUNNER_FILES.flatMap((name) => {
      const file = environment[name];
      // A name such as /dev/stdout may lead to the log.
      return file && !file.startsWith('/dev/') ? [[`$${name}`, real(file)] as const] : [];
    }),
  );
  const { NUGET_PACKAGES, RUNNER_TEMP, TMPDIR, TEMP } = environment;
  const folders = [...own, join(root, '.git'), NUGET_PACKAGES, RUNNER_TEMP, TMPDIR, TEMP];
  const leftAlone = new Set([
    ...folders.flatMap((path) => (path ? real(path) : [])),
    ...others.values(),
    ...filesBeingWritten(),
  ]);
  const logs = [1, 2].map((stream) => fstatSync(stream, { bigint: true })).filter((stats) => stats.isFile());
  return {
    root,
    others,
    isLeftAlone: (file, { dev, ino }) => leftAlone.has(file) || logs.some((log) => log.dev === dev && log.ino === ino),
  };
}

/** Such as the log of `futd ... | tee`, or a running server's data, which putting back would damage. Only Linux tells. */
function filesBeingWritten(): string[] {
  const processes = process.platform === 'linux' ? namesIn('/proc').filter((name) => /^\d+$/.test(name)) : [];
  return processes.flatMap((id) => {
    try {
      const links = namesIn(`/proc/${id}/fd`).map((name) => `/proc/${id}/fd/${name}`);
      return links.flatMap((link) =>
        (lstatSync(link, { throwIfNoEntry: false })?.mode ?? 0) & OPEN_FOR_WRITING ? readlinkSync(link) : [],
      );
    } catch {
      // The process has ended, or is another user's.
      return [];
    }
  });
}
