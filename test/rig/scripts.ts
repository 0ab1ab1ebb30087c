import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { WINDOWS } from './process.ts';

/** The command that runs these lines in this system's shell, and stops at the first that fails. */
export function script(repo, lines) {
  const file = join(mkdtempSync(join(repo.home, 'script-')), WINDOWS ? 'build.cmd' : 'build.sh');
  const text = WINDOWS ? ['@echo off', ...lines.map((line) => `${line} || exit /b 1`)] : ['set -e', ...lines];
  writeFileSync(file, `${text.join(WINDOWS ? '\r\n' : '\n')}\n`);
  return WINDOWS ? ['cmd', '/d', '/c', file] : ['bash', file];
}
