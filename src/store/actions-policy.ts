import { FORMAT_VERSION } from '../model/records.js';
import type { Environment } from '../model/settings.js';
import { uniqueName } from '../workspace/files.js';
import { hashText } from '../workspace/hash.js';

/** Events that build code which the writers of their ref have accepted. */
const TRUSTED_EVENTS = [
  'push',
  'workflow_dispatch',
  'repository_dispatch',
  'schedule',
  'release',
  'create',
  'registry_package',
];

/** Why this run may only read the cache, if so. */
export function whyReadOnly({
  GITHUB_EVENT_NAME: event = '',
  GITHUB_REF: ref = '',
  ACTIONS_CACHE_MODE: mode,
}: Environment): string | undefined {
  if (mode === 'read' || mode === 'none') return `the job's cache mode is ${mode}`;
  if (event === 'merge_group' || ref.startsWith('refs/heads/gh-readonly-queue/'))
    return 'no later run can read what a merge queue saves';
  // Once merged, a pull request's event runs on the base branch's ref.
  const ownScope = event === 'pull_request' && ref.startsWith('refs/pull/');
  return ownScope || TRUSTED_EVENTS.includes(event)
    ? undefined
    : `a ${event || 'run with no'} event may build code that ${ref || 'its branch'} has not accepted`;
}

export interface SnapshotKeys {
  /** Entries never change, so each save has a key of its own. */
  save: string;
  /**
   * Prefixes to look up, in turn. The service prefers any match on this branch to a better one on its base,
   * so this job's own snapshots are sought on every branch before another job's are.
   */
  lookups: string[];
}

export function snapshotKeys(solution: string, context: string, job: string): SnapshotKeys {
  const anyContext = `futd-v${FORMAT_VERSION}-${process.platform}-${process.arch}-${hashText(solution)}-`;
  const anyJob = `${anyContext}${context}-`;
  const thisJob = `${anyJob}${hashText(job)}-`;
  // A snapshot of another context gives no hit, but lets the report name the property that differs.
  return { save: `${thisJob}${Date.now()}-${uniqueName()}`, lookups: [thisJob, anyJob, anyContext] };
}
