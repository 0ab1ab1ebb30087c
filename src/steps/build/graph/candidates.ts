import { isSameContext } from '../../../inputs/context-hash.js';
import type { Observer } from '../../../inputs/observer.js';
import { type ProjectRecord, projectRecord } from '../../../model/records.js';
import type { Cache, Stored } from '../../../store/cache.js';
import { fitsEntry } from './project-check.js';

/** That one solution leaves a project out says nothing of another. */
const isBuilt = ({ variants }: ProjectRecord): boolean => variants.length > 0;

/** Whether `candidatesFor` would give another entry's record to be tried. */
export function suitsEntry(record: ProjectRecord, observer: Observer): boolean {
  const hasSameValues = isSameContext(record.inputs.context, observer.surroundings.settings);
  return isBuilt(record) && hasSameValues && fitsEntry(record, observer);
}

/**
 * The records to try for a project: the entry's own, then those of other entries that treat it in the same way.
 * With none of either, it gives one that can say what differs.
 */
export function* candidatesFor(project: string, cache: Cache, observer: Observer): Generator<Stored<ProjectRecord>> {
  // Records of other versions are filed with those of today's version.
  const hasSameValues = ({ inputs }: ProjectRecord): boolean =>
    isSameContext(inputs.context, observer.surroundings.settings);
  let found = false;
  let otherContext: Stored<ProjectRecord> | undefined;
  let otherEntry: Stored<ProjectRecord> | undefined;
  for (const stored of cache.candidates(project, projectRecord)) {
    const sameContext = stored.sameContext && hasSameValues(stored.record);
    found ||= sameContext;
    if (sameContext) yield stored;
    else otherContext ??= { ...stored, sameContext };
  }
  for (const stored of cache.borrowed(project, projectRecord)) {
    if (!isBuilt(stored.record) || !hasSameValues(stored.record)) continue;
    if (fitsEntry(stored.record, observer)) {
      found = true;
      yield stored;
    } else otherEntry ??= { ...stored, sameContext: false };
  }
  const nearest = otherEntry ?? otherContext;
  if (nearest && !found) yield nearest;
}
