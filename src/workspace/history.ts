import { spawnSync } from 'node:child_process';
import { posix } from 'node:path';
import type { Environment } from '../model/settings.js';

/** The folders of a repository that had a file of these names in any commit up to HEAD. Undefined if git fails. */
export function foldersThatEverHad(
  names: readonly string[],
  repository: string,
  environment: Environment,
): string[] | undefined {
  const options = ['--full-history', '-m', '--root', '--no-renames', '--name-only', '--relative', '--format=', '-z'];
  const patterns = names.map((name) => `:(glob,icase)**/${name}`);
  const { status, stdout } = spawnSync('git', ['log', ...options, 'HEAD', '--', ...patterns], {
    cwd: repository,
    env: environment,
    encoding: 'utf8',
    windowsHide: true,
  });
  return status === 0 ? stdout.split(/[\0\n]/).flatMap((path) => (path ? posix.dirname(path) : [])) : undefined;
}
