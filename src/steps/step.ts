// A step is restore, one project's build, one test run, or the shipment of a publish or a pack. Each has records of its
// earlier runs, and all of them choose between a record and a run in the same way.

import type { Observer } from '../inputs/observer.js';
import { stagesOf } from '../inputs/stage-hashes.js';
import { DamagedCacheError, InterruptedError, messageOf } from '../model/errors.js';
import type { Reason } from '../model/reasons.js';
import { FORCED, LeftToDotnet } from '../model/reasons.js';
import type { TrackedRecord } from '../model/records.js';
import type { Cache, Stored } from '../store/cache.js';
import { blobSource, placementsOf } from './placements.js';
import type { Session } from './session.js';

/** What trying a record came to. `undecided` moves on to the next record, with no reason. */
export type Trial<Result> = { result: Result; savedAnew?: boolean } | { stale: Reason } | 'undecided';

export interface Step<StepRecord, Result> {
  /** The name that the step's records are filed under. */
  owner: string;
  /** Why the step must run whatever the cache holds. `--force` needs no mention here. */
  mustRun?: Reason | undefined;
  /** What "no earlier ... is in the cache" calls a run of the step. */
  noun: string;
  /** The likeliest first. */
  records(): Iterable<Stored<StepRecord>>;
  /** Checks a record against the workspace and, if nothing differs, puts its outputs back. */
  reuse(stored: Stored<StepRecord>): Promise<Trial<Result>> | Trial<Result>;
  /** Runs the step and saves its record, or queues it to be run with others. */
  run(reason: Reason): Promise<Result> | Result;
}

/** Whatever goes wrong with a record is a miss, since the step can still be run. */
export async function reuseOrRun<StepRecord, Result>(
  step: Step<StepRecord, Result>,
  { cache, setup }: Pick<Session, 'cache' | 'setup'>,
): Promise<Result> {
  const forced = setup.settings.force ? FORCED : step.mustRun;
  let reason = forced;
  try {
    // Even a forced step reads its newest record, which a snapshot keeps if the step then fails.
    for (const stored of step.records()) {
      if (forced) break;
      const trial = await tryRecord(step, stored, cache);
      if (trial === 'undecided') continue;
      if ('result' in trial) return trial.result;
      reason ??= trial.stale;
    }
  } catch (error) {
    reason ??= asMiss(error);
  }
  return step.run(reason ?? { code: 'FirstRun', detail: `no earlier ${step.noun} is in the cache` });
}

async function tryRecord<StepRecord, Result>(
  step: Step<StepRecord, Result>,
  stored: Stored<StepRecord>,
  cache: Cache,
): Promise<Trial<Result>> {
  try {
    const trial = await step.reuse(stored);
    if (trial !== 'undecided' && 'result' in trial && !trial.savedAnew) cache.markUsed(step.owner, stored.entry);
    return trial;
  } catch (error) {
    if (!(error instanceof DamagedCacheError)) return { stale: asMiss(error) };
    cache.reject(stored.entry, error);
    return { stale: { code: 'OutputNotFound', detail: `in the cache, ${error.message}` } };
  }
}

/** The reason to give for an unexpected error. What ends the whole call is thrown on. */
export function asMiss(error: unknown): Reason {
  if (error instanceof InterruptedError || error instanceof LeftToDotnet) throw error;
  return { code: 'Exception', detail: messageOf(error) };
}

/** Saves the record of a step that has just run, and notes that its outputs are in place. `texts` are its other blobs. */
export function saveRecord(
  owner: string,
  record: TrackedRecord,
  texts: readonly string[],
  observer: Observer,
  { cache, roots, placer }: Pick<Session, 'cache' | 'roots' | 'placer'>,
): void {
  cache.save(owner, record, stagesOf(record), record.unusable ? undefined : blobSource(record, texts, roots));
  for (const placement of placementsOf(record, observer, cache.store)) placer.accept(placement);
}
