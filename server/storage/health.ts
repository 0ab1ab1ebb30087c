import { setTimeout as sleep } from 'node:timers/promises';
import { LAYOUT } from './layout.js';
import type { ObjectStore } from './object-store.js';

const FRESH_MILLISECONDS = 1000;
const PATIENCE_MILLISECONDS = 3000;

/** Gives a function that says whether the store can be read. Anyone may ask, so asking often costs no more. */
export function healthOf(store: ObjectStore): () => Promise<boolean> {
  let verdict = Promise.resolve(false);
  let staleAt = 0;
  return () => {
    if (performance.now() < staleAt) return verdict;
    // No second read begins while one hangs.
    staleAt = Number.POSITIVE_INFINITY;
    const read = store.get(LAYOUT.format).then(Boolean, () => false);
    verdict = Promise.race([read, sleep(PATIENCE_MILLISECONDS, false, { ref: false })]);
    void read.then(() => {
      staleAt = performance.now() + FRESH_MILLISECONDS;
    });
    return verdict;
  };
}
