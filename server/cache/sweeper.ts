import { groupBy } from '../collections.js';
import { Gate } from '../concurrency.js';
import type { Settings } from '../settings.js';
import { DELETE, type Documents } from '../storage/documents.js';
import { DAY } from '../units.js';
import { planEviction } from './eviction.js';
import { indexFile } from './indexes.js';
import { quotasOf } from './quotas.js';
import type { Removals } from './removals.js';
import { revisionOf, survey } from './survey.js';
import type { Uploads } from './uploads.js';

export interface Swept {
  evictedEntries: number;
  removedBlobs: number;
  storedEntries: number;
  storedBytes: number;
}

export interface SweepListener {
  swept(result: Swept): void;
  failed(error: unknown): void;
}

/** Evicts at intervals, and sooner after much has been saved. Any number of replicas may do so at once. */
export class Sweeper {
  private readonly gate = new Gate(1);
  private timer: NodeJS.Timeout | undefined;
  private queued = false;
  private uploadedBytes = 0;

  constructor(
    private readonly documents: Documents,
    private readonly removals: Removals,
    private readonly uploads: Uploads,
    private readonly settings: Settings,
    private readonly listener: SweepListener,
  ) {}

  start(): void {
    this.timer = setInterval(() => this.sweepSoon(), this.settings.sweepInterval);
    this.sweepSoon();
  }

  /** Resolves when no sweep is under way. */
  stop(): Promise<void> {
    clearInterval(this.timer);
    return this.gate.run(async () => undefined);
  }

  noteUpload(bytes: number): void {
    this.uploadedBytes += bytes;
  }

  /** Uploads count against the quotas once they are named, so this is when a sweep can first find too much. */
  noteSave(): void {
    if (this.uploadedBytes < quotasOf(this.settings).pullRequests / 5) return;
    this.uploadedBytes = 0;
    this.sweepSoon();
  }

  sweep(): Promise<Swept> {
    return this.gate.run(async () => {
      this.queued = false;
      const result = await this.evict();
      this.listener.swept(result);
      await this.removals.clearExpired();
      await this.documents.store.removeUnfinished(Date.now() - DAY);
      return result;
    });
  }

  private sweepSoon(): void {
    if (this.queued) return;
    this.queued = true;
    this.sweep().catch(this.listener.failed);
  }

  private async evict(): Promise<Swept> {
    const { documents, uploads } = this;
    const surveyedAt = Date.now();
    const found = await survey(documents);
    uploads.reconcile(found, surveyedAt);
    const plan = planEviction(found, this.settings, (blob) => uploads.isWaiting(blob.owner, blob.digest), Date.now());

    for (const key of found.damaged) await documents.update(key, indexFile, (index) => (index ? undefined : DELETE));
    for (const [key, evicted] of groupBy(plan.entries, ({ index }) => index)) {
      // An entry that has been replaced or used since the survey stays.
      const revisions = new Set(evicted.map(({ revision }) => revision));
      await documents.update(key, indexFile, (index) => {
        const entries = index?.entries.filter((entry) => !revisions.has(revisionOf(entry))) ?? [];
        return index && (entries.length > 0 ? { ...index, entries } : DELETE);
      });
    }
    let removedBlobs = 0;
    for (const [owner, blobs] of groupBy(plan.blobs, (blob) => blob.owner)) {
      const digests = blobs.map(({ digest }) => digest);
      removedBlobs += (await this.removals.remove(owner, digests)).length;
    }
    return {
      evictedEntries: plan.entries.length,
      removedBlobs,
      storedEntries: found.entries.length - plan.entries.length,
      storedBytes: plan.keptBytes,
    };
  }
}
