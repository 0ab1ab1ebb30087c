import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Keeps a folder that only futd fills out of `git status`, with no edit to the repository's own files. */
export function hideFromGit(folder: string): void {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, '.gitignore'), '# Written by futd.\n*\n');
}
