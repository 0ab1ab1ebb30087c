// What tests and their loggers append to the runner's files. Each run gets empty files of its own, so that what it adds
// is known on every system, and can be added again for a reused pass.

import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { RunnerFile } from '../../model/runner-files.js';
import { RUNNER_FILES } from '../../model/runner-files.js';
import type { Environment, Settings } from '../../model/settings.js';
import { statOf, whileLocked } from '../../workspace/files.js';
import type { Scratch } from '../../workspace/scratch.js';

export type Appended = Partial<Record<RunnerFile, Buffer>>;

/** The variables that lead a run to new files of its own. */
export function ownRunnerFiles(environment: Environment, scratch: Scratch): Partial<Record<RunnerFile, string>> {
  const files = RUNNER_FILES.filter((name) => environment[name]).map((name) => [name, scratch.file('.txt')] as const);
  for (const [, file] of files) writeFileSync(file, '');
  return Object.fromEntries(files);
}

export function appendedTo(files: Partial<Record<RunnerFile, string>>): Appended {
  return Object.fromEntries(
    Object.entries(files).flatMap(([name, file]) => (statOf(file)?.size ? [[name, readFileSync(file)]] : [])),
  );
}

/** Appends to the step's real files. */
export function appendForRunner(appended: Appended, { environment, directory }: Settings): void {
  for (const name of RUNNER_FILES) {
    const [file, bytes] = [environment[name], appended[name]];
    if (file && bytes) whileLocked(() => appendFileSync(resolve(directory, file), bytes));
  }
}
