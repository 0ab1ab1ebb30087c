import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { explainTestKey } from '../../check/plan-tests.js';
import type { Session } from '../../engine/session.js';
import { DamagedCacheError } from '../../model/errors.js';
import { LIMITS } from '../../model/limits.js';
import { FORCED, type Reason } from '../../model/reasons.js';
import { FORMAT_VERSION } from '../../model/records.js';
import { type HistoryRecord, historyRecord, type PassRecord, passRecord, type TestKey } from '../../model/tests.js';
import { NO_BLOBS } from '../../store/cache.js';
import { testRulesFor } from '../../workspace/config.js';
import { pathsBelow, remove, statOf, writeAtomically } from '../../workspace/files.js';
import { hashValue, sha256 } from '../../workspace/hash.js';
import type { Execution } from './execute.js';
import type { TestJob } from './jobs.js';

/** What the cache knows of one test job. */
export class Passes {
  readonly history: HistoryRecord | undefined;
  private readonly owner: string;

  constructor(
    private readonly job: TestJob,
    private readonly key: TestKey,
    private readonly session: Pick<Session, 'setup' | 'roots' | 'cache'>,
  ) {
    this.owner = `${job.record.project}/${job.target.framework}`;
    const [last] = session.cache.candidates(`${this.owner}.history`, historyRecord);
    this.history = last?.record;
  }

  /** Why its passes are neither stored nor used, if they are not. */
  get disabled(): Reason | undefined {
    const { record, target } = this.job;
    const { cacheable } = testRulesFor(this.session.setup.config, this.session.roots, record.project);
    if (cacheable === false) return { code: 'Disabled', detail: 'futd.json says that its tests always run' };
    if (!target.cacheable) return { code: 'Disabled', detail: 'FutdCacheTests is false' };
    return record.unusable?.code === 'Disabled' && cacheable !== true ? record.unusable : undefined;
  }

  /** Puts back the files of a pass with today's key; or says why the tests must run. */
  reuse(): { pass: PassRecord } | { reason: Reason } {
    const { cache, setup } = this.session;
    let reason = setup.settings.force ? FORCED : this.disabled;
    if (this.history?.failedWith === hashValue(this.key))
      reason ??= { code: 'LastRunFailed', detail: 'they failed last time' };
    if (reason) return { reason };
    for (const { record, entry, sameContext } of cache.candidates(`${this.owner}.test`, passRecord)) {
      const difference: Reason | undefined = sameContext
        ? explainTestKey(record.key, this.key)
        : { code: 'ContextChanged', detail: 'they last passed with another SDK, system or set of properties' };
      reason ??= difference;
      if (difference) continue;
      try {
        this.putBack(record);
        cache.markUsed(`${this.owner}.test`, entry);
        return { pass: record };
      } catch (error) {
        if (!(error instanceof DamagedCacheError)) throw error;
        cache.reject(entry, error);
        reason = { code: 'OutputNotFound', detail: `in the cache, ${error.message}` };
      }
    }
    return { reason: reason ?? { code: 'FirstRun', detail: 'no earlier pass is in the cache' } };
  }

  /** `written` are result files outside the results folder, as stored paths. */
  savePass(
    { counts, milliseconds }: Pick<Execution, 'counts' | 'milliseconds'>,
    written: readonly string[],
    lines?: string[],
  ): void {
    const { cache, roots } = this.session;
    const files = [
      ...pathsBelow(this.job.results).map((path) => ({ path, inResults: true })),
      ...written.map((path) => ({ path, inResults: false })),
    ];
    if (files.some((file) => (statOf(this.locate(file))?.size ?? Infinity) > LIMITS.blobBytes)) return;
    const stored = files.map((file) => ({ ...file, blob: sha256(readFileSync(this.locate(file))) }));
    const record: PassRecord = {
      version: FORMAT_VERSION,
      roots: roots.paths,
      key: this.key,
      counts,
      milliseconds,
      lines,
      files: stored,
    };
    // A name that some system could not write would make the record unreadable.
    if (!passRecord.safeParse(record).success) return;
    const paths = new Map(stored.map((file) => [file.blob, this.locate(file)]));
    const blobs = { digests: [...paths.keys()], read: (digest: string) => readFileSync(paths.get(digest) ?? '') };
    cache.saveEntry(`${this.owner}.test`, record, { key: hashValue(this.key) }, blobs);
  }

  saveHistory({ verdict, milliseconds }: Pick<Execution, 'verdict' | 'milliseconds'>): void {
    const failedWith = verdict === 'failed' ? hashValue(this.key) : undefined;
    const record: HistoryRecord = { version: FORMAT_VERSION, milliseconds, failedWith };
    this.session.cache.saveEntry(`${this.owner}.history`, record, {}, NO_BLOBS);
  }

  private putBack(record: PassRecord): void {
    const { cache, roots } = this.session;
    remove(this.job.results);
    // Coverage names each source by its full path.
    for (const file of record.files)
      writeAtomically(this.locate(file), roots.adoptText(cache.store.readBlob(file.blob), record.roots));
  }

  private locate({ path, inResults }: { path: string; inResults: boolean }): string {
    return inResults ? join(this.job.results, path) : this.session.roots.locate(path);
  }
}
