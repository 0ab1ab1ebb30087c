import { writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Solution } from '../../../dotnet/solution.js';
import { hasCode } from '../../../model/errors.js';
import { namesIn, remove, uniqueName } from '../../../workspace/files.js';
import { TEMPORARY_FILE } from '../../../workspace/listing.js';

/** Writes a filter that names `projects`. It must lie beside the solution, or `Directory.Build.rsp` is lost. */
export function writeFilter(solution: Solution, file: string, projects: ReadonlySet<string>): string {
  const filter = join(dirname(solution.entry), `.futd-${uniqueName()}.slnf`);
  const written = solution.projects.filter(({ path }) => projects.has(path)).map((project) => project.written);
  const path = dirname(file) === dirname(filter) ? basename(file) : file;
  writeFileSync(filter, JSON.stringify({ solution: { path, projects: written } }));
  return filter;
}

/** Removes the temporary files of runs that were killed. */
export function removeAbandonedFiles(solution: Solution): void {
  const folder = dirname(solution.entry);
  for (const name of namesIn(folder)) {
    const owner = TEMPORARY_FILE.exec(name)?.[1];
    if (owner && !isRunning(Number(owner))) remove(join(folder, name));
  }
}

function isRunning(processId: number): boolean {
  try {
    return process.kill(processId, 0);
  } catch (error) {
    return hasCode(error, 'EPERM');
  }
}
