import { spawnSync } from 'node:child_process';
import type { Environment } from '../model/settings.js';

/**
 * Whether a rule of git's ignores any of these files, even one that is tracked, which is how Source Link reads the
 * rules. True if git does not answer.
 */
export function matchesIgnoreRule(repository: string, files: readonly string[], environment: Environment): boolean {
  const { status } = spawnSync('git', ['check-ignore', '--no-index', '--stdin', '-z'], {
    cwd: repository,
    env: environment,
    input: files.join('\0'),
    windowsHide: true,
  });
  return status !== 1;
}
