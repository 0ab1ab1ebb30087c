import { FORMAT_VERSION } from '../model/records.js';
import type { Environment } from '../model/settings.js';
import { whyJobMayNotSave } from '../model/trust.js';
import { uniqueName } from '../workspace/files.js';
import { hashText, sha256 } from '../workspace/hash.js';

/** Why this run may only read the cache, if so. */
export function whyReadOnly({
  GITHUB_EVENT_NAME: event = '',
  GITHUB_REF: ref = '',
  ACTIONS_CACHE_MODE: mode,
}: Environment): string | undefined {
  return mode === 'read' || mode === 'none' ? `the job's cache mode is ${mode}` : whyJobMayNotSave(event, ref);
}

/** Why this run may not read the cache, if so. The cache's client then reports a miss. */
export function whyUnreadable({ ACTIONS_CACHE_MODE: mode }: Environment): string | undefined {
  return mode === 'write-only' || mode === 'none' ? `the job's cache mode is ${mode}` : undefined;
}

export function describeMiss(run: Environment): string {
  const why = whyUnreadable(run);
  return why ? `No: ${why}` : 'The Actions cache has none for this branch, its base or the default branch';
}

export interface SnapshotKeys {
  /** Archives never change, so each save has a key of its own. */
  save: string;
  /**
   * Prefixes to look up, in turn. The service prefers any match on this branch to a better one on its base,
   * so this job's own snapshots are sought on every branch before another job's are.
   */
  lookups: string[];
  kinds: [thisJob: string, anyJob: string, anyContext: string];
}

/** The service does not say which branch an archive came from, so its key does: in hex, as a runner may change case. */
const ORIGIN = /-at-([0-9a-f]{0,10})-in-([0-9a-f]*)$/i;
const BY_SHARD = '-shard';

/** What a job is to its snapshots. A `follower` works on what another job built, and a `shard` does if one did. */
export type SnapshotRole = 'builder' | 'follower' | 'shard';

export function snapshotKeys(
  solution: string,
  context: string,
  job: string,
  run: Environment = {},
  role: SnapshotRole = 'builder',
): SnapshotKeys {
  const ref = Buffer.from(run.GITHUB_REF ?? '').toString('hex', 0, 150);
  const origin = `${role === 'shard' ? BY_SHARD : ''}-at-${run.GITHUB_SHA?.slice(0, 10) ?? ''}-in-${ref}`;
  const anyContext = `futd-v${FORMAT_VERSION}-${process.platform}-${process.arch}-${hashText(solution)}-`;
  const anyJob = `${anyContext}${context}-`;
  const thisJob = `${anyJob}${hashText(job)}-`;
  return {
    save: `${thisJob}${Date.now()}-${uniqueName()}${origin}`,
    // A snapshot of another context gives no hit, but lets the report name the property that differs.
    lookups: [...(role === 'builder' ? [thisJob] : []), anyJob, anyContext],
    kinds: [thisJob, anyJob, anyContext],
  };
}

/**
 * A pull request's additions have keys of their own, so that a look-up for a whole snapshot passes them by and finds
 * the base's newest, and an older release never takes them for a snapshot.
 */
export const additionsKey = (key: string): string => key.replace(/^futd-/, 'futd-pr-');

export const isAdditionsKey = (key: string): boolean => key.startsWith('futd-pr-');

export function isPullRequest({ GITHUB_REF: ref = '' }: Environment): boolean {
  return ref.startsWith('refs/pull/');
}

/** A key as the look-ups for whole snapshots spell it. */
export const plainKey = (key: string): string => key.toLowerCase().replace(/^futd-pr-/, 'futd-');

/** Whether a job that builds in this context saved this key, as a planner does and a shard does not. */
export function isFromBuilder(key: string, { kinds: [, anyJob] }: SnapshotKeys): boolean {
  return plainKey(key).startsWith(anyJob) && !key.toLowerCase().includes(`${BY_SHARD}-at-`);
}

/** As in "this job's, from main at 0123456789". */
export function describeSnapshot(key: string, { kinds }: SnapshotKeys): string {
  const names = ["This job's", "Another job's", 'One for another SDK, salt or set of arguments'];
  const kind = names[kinds.findIndex((prefix) => plainKey(key).startsWith(prefix))] ?? 'A snapshot';
  return kind + describeOrigin(key, ', from');
}

/** When the job that saved a snapshot began, and the start of its commit. */
export function originOfKey(key: string): { time: number; commit: string } {
  return { time: Number(/-(\d{13})-/.exec(key)?.[1] ?? 0), commit: ORIGIN.exec(key)?.[1]?.toLowerCase() ?? '' };
}

/** As in " on main at 0123456789". */
export function describeOrigin(key: string, preposition = ' on'): string {
  const [, commit, encoded = ''] = ORIGIN.exec(key) ?? [];
  const ref = Buffer.from(encoded, 'hex')
    .toString()
    .replace(/^refs\/pull\/(\d+)\/merge$/, 'pull request $1')
    .replace(/^refs\/(heads|tags)\//, '');
  return `${ref ? `${preposition} ${ref}` : ''}${commit ? ` at ${commit.toLowerCase()}` : ''}`;
}

export interface PackageKeys {
  /** Starts the key of every archive for this solution. */
  anySet: string;
  /** Starts the key of every archive of exactly these packages. */
  thisSet: string;
}

export function packageKeys(solution: string, salt: string, setHash: string): PackageKeys {
  const anySet = `futd-nuget-v1-${process.platform}-${process.arch}-${sha256(`${solution}\0${salt}`).slice(0, 16)}-`;
  return { anySet, thisSet: `${anySet}${setHash}-` };
}
