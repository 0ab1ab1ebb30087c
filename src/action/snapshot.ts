import type { Environment } from '../model/settings.js';
import { formatSize } from '../report/format.js';
import type { RunResult } from '../steps/build/build.js';
import type { Setup } from '../steps/setup/setup.js';
import { ActionsCache } from '../store/actions-cache.js';
import { ActionsLenders } from '../store/actions-lenders.js';
import {
  additionsKey,
  describeMiss,
  describeSnapshot,
  isFromBuilder,
  isPullRequest,
  type SnapshotKeys,
  type SnapshotRole,
  snapshotKeys,
  whyUnreadable,
} from '../store/actions-policy.js';
import { downloadWithAdditions, lackingFrom, type SnapshotDownload } from '../store/additions.js';
import { type Holdings, projectsInSnapshot } from '../store/catalogue.js';
import { reduceToSnapshot } from '../store/maintenance.js';
import type { Download } from '../store/remote.js';
import { isTestEntry } from '../store/test-archive.js';
import type { Step } from './caches.js';
import { CACHE_WORKER } from './handover.js';
import type { ActionInputs } from './inputs.js';

export interface SnapshotRead {
  status: Download['status'];
  /** For people. */
  text: string;
  /** What a new snapshot is saved under. */
  saveKey: string;
  /** The key of the one that was read; in a pull request, of the nearer. */
  key?: string;
  inBase?: SnapshotDownload['inBase'];
  /** Why this job leaves saving to another, if it does. */
  leftToOthers?: string;
}

export function readSnapshot(setup: Setup, inputs: ActionInputs, directory: string): Promise<SnapshotRead> {
  return readSnapshotAt(keysOf(setup, inputs), directory, setup.settings.environment, roleOf(inputs));
}

function keysOf({ solutionKey, contextHash, roots, solution, settings }: Setup, inputs: ActionInputs): SnapshotKeys {
  const job = roots.store(solution.entry) + inputs.job;
  return snapshotKeys(solutionKey, contextHash, job, settings.environment, roleOf(inputs));
}

/** The other solutions' jobs, unless the service is in trouble or this job may not read it. */
export function lendersOf(
  setup: Setup,
  { inputs, directory, log }: Step,
  read: SnapshotRead,
): ActionsLenders | undefined {
  const { environment } = setup.settings;
  if (read.status === 'unreachable' || whyUnreadable(environment)) return undefined;
  return new ActionsLenders({
    directory,
    worker: CACHE_WORKER,
    context: setup.contextHash,
    keys: keysOf(setup, inputs),
    startedFrom: read.key,
    environment,
    warn: (message) => log.warnOfCache(message),
  });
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
    key: nearest.key,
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

/** Call it after `prepareSnapshot`. */
export function holdingsOf({ report, session: { cache, setup } }: RunResult): Holdings {
  const projects = projectsInSnapshot(report.projects, (project) => cache.entryOf(project));
  return { solution: setup.solutionKey, context: setup.contextHash, projects };
}
