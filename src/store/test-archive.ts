import { dirname, relative } from 'node:path';
import { FORMAT_VERSION } from '../model/records.js';
import { namesIn, uniqueName } from '../workspace/files.js';
import { hashText, hashValue } from '../workspace/hash.js';
import { memo } from '../workspace/memo.js';
import { copyEntries } from './copy-entries.js';
import type { CacheEntry, LocalStore } from './local-store.js';

/** Enough for a pull request to hit after a revert, and no more, as each entry has whole coverage files. */
const ENTRIES_PER_SHELF = 2;
const IDLE_MILLISECONDS = 30 * 24 * 60 * 60 * 1000;

export function isTestEntry({ directory }: CacheEntry): boolean {
  return namesIn(directory).some((name) => /\.(test|history|code)\.state$/.test(name));
}

/**
 * Test results have archives of their own in the Actions cache, one for each shard, since of several jobs that save
 * under one key only the last would count. `slot` is the shard's number, or 0.
 */
export function testArchiveKeys(subject: unknown, slot: number, job: string): { save: string; lookups: string[] } {
  const anyJob = `futd-tests-v${FORMAT_VERSION}-${process.platform}-${process.arch}-${hashValue(subject)}-${slot}-`;
  const thisJob = `${anyJob}${hashText(job)}-`;
  return { save: `${thisJob}${Date.now()}-${uniqueName()}`, lookups: [thisJob, anyJob] };
}

/** Copies the test entries that are worth keeping. Of two with one name, the newer wins. */
export function mergeTestEntries(from: LocalStore, to: LocalStore): void {
  const present = new Map(to.allEntries().map((entry) => [relative(to.root, entry.directory), entry.usedAt]));
  const shelves = new Map<string, CacheEntry[]>();
  for (const entry of from.allEntries().filter(isTestEntry))
    memo(shelves, dirname(entry.directory), () => []).push(entry);
  const entries = [...shelves.values()]
    .flatMap((shelf) => shelf.slice(0, ENTRIES_PER_SHELF))
    .filter(
      ({ directory, usedAt }) =>
        usedAt > (present.get(relative(from.root, directory)) ?? Date.now() - IDLE_MILLISECONDS),
    );
  copyEntries(from, to, entries);
}
