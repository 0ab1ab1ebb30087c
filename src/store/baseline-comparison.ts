// A job that deploys only the affected projects must never be told that a project is unaffected while the deployed
// copy may differ from it. So a job's baseline keeps a project's fingerprint only while that is certain: the job
// succeeded with it, and no later run, which may have deployed before it failed, had another.
import { type BaselineRecord, FORMAT_VERSION } from '../model/records.js';
import type { ProjectResult } from '../model/report.js';
import { hashValue } from '../workspace/hash.js';

type Fingerprints = BaselineRecord['after'];

export interface Comparison {
  unaffected: Set<string>;
  /** The baseline for the next run, by how the job ends. Undefined where the last one still holds. */
  next: { succeeded?: BaselineRecord; failed?: BaselineRecord };
}

export function fingerprintsOf(projects: readonly Pick<ProjectResult, 'path' | 'fingerprint'>[]): Fingerprints {
  return Object.fromEntries(projects.flatMap(({ path, fingerprint }) => (fingerprint ? [[path, fingerprint]] : [])));
}

export function baselineOf(after: Fingerprints): BaselineRecord {
  return { version: FORMAT_VERSION, commit: '', after, before: {} };
}

/** Outcomes cannot tell what is affected: going back to an earlier commit is a hit, and changes the output folder. */
export function compareWithBaseline(now: Fingerprints, commit: string, last: BaselineRecord): Comparison {
  const equalIn = (other: Fingerprints): Fingerprints =>
    Object.fromEntries(Object.entries(now).filter(([project, fingerprint]) => other[project] === fingerprint));
  // A job that is run again must get the answer that it got the first time.
  const repeated = commit !== '' && last.commit === commit;
  const unchanged = equalIn(last.after);
  const unaffected = Object.keys(unchanged).filter((project) => !repeated || last.before[project] === now[project]);
  const unlessSame = (next: BaselineRecord): BaselineRecord | undefined =>
    hashValue(Object.entries(next.after).sort()) === hashValue(Object.entries(last.after).sort()) ? undefined : next;
  return {
    unaffected: new Set(unaffected),
    next: {
      succeeded: unlessSame({ ...last, commit, after: now, before: repeated ? last.before : last.after }),
      failed: unlessSame({ ...last, after: unchanged }),
    },
  };
}
