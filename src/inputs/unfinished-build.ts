import type { Reason } from '../model/reasons.js';
import { ABSENT, type ProjectRecord } from '../model/records.js';
import type { Observer } from './observer.js';

/** A C++ build makes a marker file when it starts, and removes it only if it succeeds. */
export function whyUnfinished(tracking: ProjectRecord['tracking'], observer: Observer): Reason | undefined {
  const marker = tracking?.markers.find((path) => observer.value('exists', path) !== ABSENT);
  return marker === undefined ? undefined : { code: 'LastBuildFailed', detail: `${marker} says that its build failed` };
}
