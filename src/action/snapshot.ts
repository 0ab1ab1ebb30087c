import type { RunResult } from '../commands/build.js';
import type { Setup } from '../engine/setup/setup.js';
import type { Environment } from '../model/settings.js';
import { formatSize } from '../report/format.js';
import { ActionsCache } from '../store/actions-cache.js';
import {
  describeMiss,
  describeSnapshot,
  isFromBuilder,
  type SnapshotKeys,
  type SnapshotRole,
  snapshotKeys,
} from '../store/actions-policy.js';
import { reduceToSnapshot } from '../store/maintenance.js';
import type { Download } from '../store/remote.js';
import { isTestEntry } from '../store/test-archive.js';
import { CACHE_WORKER } from './handover.js';
import type { ActionInputs } from './inputs.js';

export interface SnapshotRead {
  status: Download['status'];
  /** For people. */
  text: string;
  /** What a new snapshot is saved under. */
  saveKey: string;
  /** Why this job leaves saving to another, if it does. */
  leftToOthers?: string;
}

export function readSnapshot(setup: Setup, inputs: ActionInputs, directory: string): Promise<SnapshotRead> {
  const { solutionKey, contextHash, roots, solution, settings } = setup;
  const [job, role] = [roots.store(solution.entry) + inputs.job, roleOf(inputs)];
  const keys = snapshotKeys(solutionKey, contextHash, job, settings.environment, role);
  return readSnapshotAt(keys, directory, settings.environment, role);
}

export async function readSnapshotAt(
  keys: SnapshotKeys,
  directory: string,
  environment: Environment,
  role: SnapshotRole = 'builder',
): Promise<SnapshotRead> {
  const download = await new ActionsCache(directory, CACHE_WORKER).download(keys.lookups);
  const read = (text: string): SnapshotRead => ({ status: download.status, text, saveKey: keys.save });
  switch (download.status) {
    case 'restored':
      return {
        ...read(`${describeSnapshot(download.key, keys)} (${formatSize(download.bytes)})`),
        leftToOthers: role === 'shard' && isFromBuilder(download.key, keys) ? 'the planning job saves it' : undefined,
      };
    case 'none':
      return read(describeMiss(environment));
    case 'unreachable':
      return read(`The Actions cache cannot be reached (${download.problem}); building without it`);
    case 'damaged':
      return read(`The one in the Actions cache cannot be read (${download.problem}); building without it`);
  }
}

/** A snapshot of their own would hide the newer ones of the job that they are meant to follow. */
function roleOf({ command, tests }: ActionInputs): SnapshotRole {
  if (command === 'verify') return 'follower';
  return tests?.shard && tests.projects ? 'shard' : 'builder';
}

/** Leaves in the cache folder only what the post step should upload, or says why it should not. */
export function prepareSnapshot({ session: { cache } }: RunResult): string | undefined {
  if (cache.added.every(isTestEntry)) return 'this run added nothing';
  cache.write(() =>
    reduceToSnapshot(
      cache.store,
      cache.entriesInUse().filter((entry) => !isTestEntry(entry)),
    ),
  );
  return undefined;
}
