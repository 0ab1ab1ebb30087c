import type { RunResult } from '../commands/build.js';
import type { Setup } from '../engine/setup/setup.js';
import type { Environment } from '../model/settings.js';
import { formatSize } from '../report/format.js';
import { ActionsCache } from '../store/actions-cache.js';
import {
  additionsKey,
  describeMiss,
  describeSnapshot,
  isFromBuilder,
  isPullRequest,
  type SnapshotKeys,
  type SnapshotRole,
  snapshotKeys,
} from '../store/actions-policy.js';
import { downloadWithAdditions, lackingFrom, type SnapshotDownload } from '../store/additions.js';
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
  inBase?: SnapshotDownload['inBase'];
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
  const isPull = isPullRequest(environment);
  const { parts, inBase }: SnapshotDownload = isPull
    ? await downloadWithAdditions(directory, CACHE_WORKER, keys)
    : { parts: [await new ActionsCache(directory, CACHE_WORKER).download(keys.lookups)] };
  const saveKey = isPull ? additionsKey(keys.save) : keys.save;
  const read = (status: Download['status'], text: string): SnapshotRead => ({ status, text, saveKey, inBase });
  for (const part of parts)
    if (part.status === 'unreachable')
      return read(part.status, `The Actions cache cannot be reached (${part.problem}); building without it`);
  for (const part of parts)
    if (part.status === 'damaged')
      return read(part.status, `The one in the Actions cache cannot be read (${part.problem}); building without it`);
  const restored = parts.filter((part) => part.status === 'restored');
  const [nearest] = restored;
  if (!nearest) return read('none', describeMiss(environment));
  const texts = restored.map(({ key, bytes }) => `${describeSnapshot(key, keys)} (${formatSize(bytes)})`);
  return {
    ...read('restored', texts.join('. Under it: ')),
    leftToOthers: role === 'shard' && isFromBuilder(nearest.key, keys) ? 'the planning job saves it' : undefined,
  };
}

/** A snapshot of their own would hide the newer ones of the job that they are meant to follow. */
function roleOf({ command, tests }: ActionInputs): SnapshotRole {
  if (command === 'verify') return 'follower';
  return tests?.shard && tests.projects ? 'shard' : 'builder';
}

/** Leaves in the cache folder only what the post step should upload, or says why it should not. */
export function prepareSnapshot({ session: { cache } }: RunResult, { inBase = [] }: SnapshotRead): string | undefined {
  if (cache.added.every(isTestEntry)) return 'this run added nothing';
  const builds = cache.entriesInUse().filter((entry) => !isTestEntry(entry));
  cache.write(() => reduceToSnapshot(cache.store, lackingFrom(inBase, cache.store, builds)));
  return undefined;
}
