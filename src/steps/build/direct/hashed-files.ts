import { posix } from 'node:path';
import { hashAsMSBuild } from '../../../dotnet/compiler.js';
import type { Compilation, HashRun } from '../../../evidence/log/tasks/effects.js';
import type { Observer } from '../../../inputs/observer.js';
import { isWithinAny } from '../../../model/paths.js';
import type { HashedFile } from '../../../model/recipe.js';
import { isCopy, type ProjectRecord } from '../../../model/records.js';

/** The files in which MSBuild keeps the result of a `Hash` task. None unless futd gets the same result. */
export function hashedFiles(run: HashRun, record: ProjectRecord, observer: Observer): HashedFile[] {
  const { items, ignoresCase, result } = run;
  if (hashAsMSBuild(run) !== result) return [];
  return record.outputs
    .filter((output) => !isCopy(output) && isWithinAny(output.path, record.folders.intermediate))
    .filter(({ path }) => path.endsWith('.cache') && observer.textOf(path)?.trim() === result)
    .map(({ path }) => ({ path, items, ignoresCase }));
}

/** The hashed file that lies beside what a compilation wrote. */
export function hashedFile(
  run: HashRun,
  record: ProjectRecord,
  observer: Observer,
  { assembly = '' }: Compilation,
): HashedFile | undefined {
  return hashedFiles(run, record, observer).find(({ path }) => posix.dirname(path) === posix.dirname(assembly));
}
