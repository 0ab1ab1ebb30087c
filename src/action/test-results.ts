import { join } from 'node:path';
import type { CallWork } from '../job/work.js';
import { messageOf } from '../model/errors.js';
import { formatSize, plural } from '../report/format.js';
import type { Setup } from '../steps/setup/setup.js';
import type { TestSettings } from '../steps/test/settings.js';
import { ActionsCache, SNAPSHOT_FOLDER } from '../store/actions-cache.js';
import { describeMiss } from '../store/actions-policy.js';
import { LocalStore } from '../store/local-store.js';
import { isTestEntry, mergeTestEntries, testArchiveKeys } from '../store/test-archive.js';
import { CACHE_WORKER } from './worker-path.js';

export interface TestResultsRead {
  /** For people. */
  text: string;
  trouble: boolean;
  saveKey: string;
}

/** Where the post step finds what to upload. */
export function testResultsCache(directory: string): ActionsCache {
  return new ActionsCache(join(directory, 'tests'), CACHE_WORKER);
}

/** Adds stored test results to the cache folder: a shard's own, or for a plan those of every shard. */
export async function readTestResults(
  setup: Setup,
  tests: TestSettings,
  job: string,
  directory: string,
): Promise<TestResultsRead> {
  const subject = [setup.solutionKey, setup.contextHash, setup.roots.mask(JSON.stringify(tests.arguments))];
  const own = tests.shard?.index ?? 0;
  const slots = tests.plan === undefined ? [own] : Array.from({ length: tests.plan + 1 }, (_, slot) => slot);
  const downloads = await inTurns(slots, async (slot) => {
    const cache = new ActionsCache(join(directory, `tests-${slot}`), CACHE_WORKER);
    const download = await cache.download(testArchiveKeys(subject, slot, job).lookups);
    if (download.status === 'restored')
      mergeTestEntries(new LocalStore(cache.snapshot), new LocalStore(setup.settings.cacheDirectory));
    return download;
  });
  const sizes = downloads.flatMap((each) => (each.status === 'restored' ? each.bytes : []));
  const [problem] = downloads.flatMap((each) => ('problem' in each ? each.problem : []));
  const found = `${plural(sizes.length, 'archive')} (${formatSize(sizes.reduce((sum, size) => sum + size, 0))})`;
  const text = problem
    ? `Some cannot be read from the Actions cache (${problem}); running those tests`
    : sizes.length > 0
      ? found
      : describeMiss(setup.settings.environment);
  return { text, trouble: problem !== undefined, saveKey: testArchiveKeys(subject, own, job).save };
}

/** Sets aside what the post step should upload, or says why it should not. */
export function prepareTestResults(works: readonly CallWork[], directory: string): string | undefined {
  if (!works.some(({ added }) => added.some(isTestEntry))) return 'no test ran';
  try {
    const [from, to] = [join(directory, SNAPSHOT_FOLDER), testResultsCache(directory).snapshot];
    mergeTestEntries(new LocalStore(from), new LocalStore(to));
    return undefined;
  } catch (error) {
    return `the cache folder cannot be written (${messageOf(error)})`;
  }
}

/** Each download starts two processes. */
async function inTurns<T>(slots: number[], work: (slot: number) => Promise<T>): Promise<T[]> {
  const AT_ONCE = 4;
  const results: T[] = [];
  for (let start = 0; start < slots.length; start += AT_ONCE)
    results.push(...(await Promise.all(slots.slice(start, start + AT_ONCE).map(work))));
  return results;
}
