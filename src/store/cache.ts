import { basename } from 'node:path';
import type * as z from 'zod/mini';
import { DamagedCacheError, messageOf } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { FORMAT_VERSION, isCopy, type Output, type TrackedRecord } from '../model/records.js';
import { hashText, hashValue, sha256 } from '../workspace/hash.js';
import { memo, sortedSet } from '../workspace/memo.js';
import type { Lenders } from './lenders.js';
import type { Loan } from './loans.js';
import { type CacheEntry, type LocalStore, parseJson } from './local-store.js';
import { measure, prune } from './maintenance.js';

export interface Stored<T> {
  entry: CacheEntry;
  record: T;
  /** False for a record of another context, which is only good for saying what differs. */
  sameContext: boolean;
}

export interface Blobs {
  digests: string[];
  read: (digest: string) => Buffer;
}

export const NO_BLOBS: Blobs = { digests: [], read: () => Buffer.alloc(0) };

export interface CacheOptions {
  solution: string;
  /** Hash of the context stage. */
  context: string;
  readOnly: boolean;
  warn: (message: string) => void;
  lenders?: Lenders;
}

function awaitsAgreement(record: TrackedRecord | undefined): boolean {
  return record?.unusable?.code === 'NotRecorded' && record.watched !== undefined;
}

/** One run's use of the store. Trouble with it gives one warning and a miss, never an error. */
export class Cache {
  /** What the run stored that a later run could use. */
  readonly added: CacheEntry[] = [];
  /** The loans, of other jobs' records, that gave a hit. */
  readonly usedLoans = new Set<Loan>();
  private readonly loans = new Map<string, Loan[]>();
  private readonly records = new Map<string, unknown>();
  private readonly inUse = new Map<string, CacheEntry>();
  private readonly names = new Map<string, ReadonlySet<string>>();
  private readonly written = new Set<string>();
  private readonly lent = new Set<string>();
  private warned = false;
  private writable: boolean;

  constructor(
    readonly store: LocalStore,
    private readonly options: CacheOptions,
  ) {
    this.writable = !options.readOnly;
  }

  /** An owner's records for this context, newest first; with none, the newest of another, to say what differs. */
  *candidates<T>(owner: string, schema: z.ZodMiniType<T>): Generator<Stored<T>> {
    const entries = this.store.entries({ solution: this.options.solution, owner });
    const matching = entries.filter(({ context }) => context === this.options.context);
    for (const entry of matching.length > 0 ? matching : entries.slice(0, 1)) {
      const record = memo(this.records, entry.directory, () => this.read(entry, schema)) as T | undefined;
      if (!record) continue;
      // If the project then fails to build, a snapshot still carries its last good record.
      if (!this.inUse.has(owner) && matching.length > 0) this.inUse.set(owner, entry);
      yield { entry, record, sameContext: matching.length > 0 };
    }
  }

  /** Other solutions' records of an owner for this context, less those that stand for a build already seen. */
  *borrowed<T>(owner: string, schema: z.ZodMiniType<T>): Generator<Stored<T>> {
    const { solution } = this.options;
    const seen = new Set(this.store.entries({ solution, owner }).map(({ directory }) => basename(directory)));
    for (const entry of this.lentEntries(owner)) {
      if (seen.has(basename(entry.directory))) continue;
      const record = memo(this.records, entry.directory, () => this.read(entry, schema)) as T | undefined;
      if (!record) continue;
      seen.add(basename(entry.directory));
      this.lent.add(entry.directory);
      yield { entry, record, sameContext: true };
    }
  }

  /** Adds other jobs' records to those that `borrowed` gives. */
  accept(loans: readonly Loan[]): void {
    for (const loan of loans) memo(this.loans, loan.project, () => []).push(loan);
  }

  /** All that the folder has for an owner in this context, borrowed ones too. */
  entriesFor(owner: string): CacheEntry[] {
    const { solution, context } = this.options;
    const own = this.store.entries({ solution, owner }).filter((entry) => entry.context === context);
    return [...own, ...this.lentEntries(owner)];
  }

  get isWritable(): boolean {
    return this.writable;
  }

  isEmptyFor(owner: string): boolean {
    return !this.store
      .entries({ solution: this.options.solution, owner })
      .some(({ context }) => context === this.options.context);
  }

  /** An owner's records for every context, newest first. */
  history<T>(owner: string, schema: z.ZodMiniType<T>): T[] {
    return this.store
      .entries({ solution: this.options.solution, owner })
      .flatMap((entry) => this.read(entry, schema) ?? []);
  }

  /** The names that a record's `sdkVariables` lists. Throws DamagedCacheError. */
  variableNames(digest: string): ReadonlySet<string> {
    return memo(this.names, digest, () => new Set(this.store.readBlob(digest).toString('utf8').split('\n')));
  }

  /** A blob that holds JSON. Throws DamagedCacheError. */
  readJson<T>(digest: string, schema: z.ZodMiniType<T>): T {
    const parsed = schema.safeParse(parseJson(this.store.readBlob(digest)));
    if (!parsed.success) throw new DamagedCacheError('a stored file is invalid');
    return parsed.data;
  }

  markUsed(owner: string, entry: CacheEntry): void {
    if (this.lent.has(entry.directory)) {
      const loan = this.loans.get(owner)?.find((each) => each.entry.directory === entry.directory);
      if (loan) this.usedLoans.add(loan);
      this.write(() => this.adopt(owner, entry));
      return;
    }
    this.inUse.set(owner, entry);
    this.write(() => this.store.touch(entry));
  }

  entryOf(owner: string): CacheEntry | undefined {
    return this.inUse.get(owner);
  }

  /** The entries that describe the solution as this run left it. */
  entriesInUse(): CacheEntry[] {
    return [...this.inUse.values()];
  }

  /** Stores a record, after the blobs that `blobs` supplies by digest. Without `blobs`, it can never give a hit. */
  save(owner: string, record: TrackedRecord, stages: Record<string, string>, blobs?: (digest: string) => Buffer): void {
    const outputs = (record.outputs as Output[]).flatMap((output) => (isCopy(output) ? [] : output.blob));
    const digests = [...outputs, record.sdkVariables ?? [], ('recipe' in record && record.recipe) || []].flat();
    // A project that is built on every run has one entry, whatever its inputs were. What a watched script gave is news
    // all the same, while a second build has yet to agree with it.
    const awaited = awaitsAgreement(record) && record.watched;
    const slot = blobs ? stages : { context: stages.context ?? '', unusable: hashValue(awaited || owner) };
    const previous = this.inUse.get(owner);
    const wasAwaited = previous && awaitsAgreement(this.records.get(previous.directory) as TrackedRecord | undefined);
    const project = blobs && 'variants' in record ? hashText(owner) : undefined;
    this.saveEntry(owner, record, slot, blobs && { digests, read: blobs }, project);
    // A record that awaited a second build has now been compared, and would only crowd out a record that can hit.
    if (wasAwaited && previous.directory !== this.inUse.get(owner)?.directory)
      this.write(() => this.store.discard(previous));
  }

  /** Stores a record of any kind, in place of one with the same `stages`. Giving `blobs` marks it as news. */
  saveEntry(owner: string, record: object, stages: Record<string, string>, blobs?: Blobs, project?: string): void {
    this.write(() => {
      const text = JSON.stringify(record);
      if (text.length > LIMITS.recordBytes)
        throw new Error(`the record of ${owner} is over ${LIMITS.recordBytes / 1024 ** 2} MiB`);
      const digests = sortedSet(blobs?.digests ?? []);
      for (const digest of digests) {
        if (blobs && !this.written.has(digest)) this.store.writeBlob(digest, blobs.read(digest));
        this.written.add(digest);
      }
      const state = {
        version: FORMAT_VERSION,
        stages: { context: this.options.context, ...stages },
        record: sha256(text),
        blobs: digests,
        project,
      } as const;
      const previous = this.inUse.get(owner);
      const entry = this.store.write({ solution: this.options.solution, owner }, state, text);
      this.records.set(entry.directory, record);
      this.inUse.set(owner, entry);
      if (blobs !== undefined || previous?.directory !== entry.directory) this.added.push(entry);
    });
  }

  /** Reports damage, and drops the entry so that the next run is not troubled by it. */
  reject(entry: CacheEntry, error: DamagedCacheError): void {
    this.warnOnce(`Part of the cache is damaged (${error.message}); building what it held.`);
    this.records.set(entry.directory, undefined);
    this.write(() => this.store.discard(entry));
  }

  /** Runs a change to the store, unless the run is read-only or an earlier change failed. */
  write(change: () => void): void {
    if (!this.writable) return;
    try {
      change();
    } catch (error) {
      this.writable = false;
      this.warnOnce(`The cache cannot be written (${messageOf(error)}); the build goes on without saving.`);
    }
  }

  enforceCap(maxBytes: number): void {
    this.write(() => {
      if (this.added.length > 0 && measure(this.store).bytes > maxBytes) prune(this.store, maxBytes);
    });
  }

  private lentEntries(owner: string): CacheEntry[] {
    const { context, lenders } = this.options;
    const fetched = (this.loans.get(owner) ?? []).map(({ entry }) => entry);
    return [...(lenders?.entries(owner, context) ?? []), ...fetched];
  }

  /** Copies a borrowed entry to this solution's shelf, since snapshots and the server carry only a solution's own. */
  private adopt(owner: string, borrowed: CacheEntry): void {
    const entry = this.store.copy(borrowed, { solution: this.options.solution, owner });
    this.records.set(entry.directory, this.records.get(borrowed.directory));
    this.inUse.set(owner, entry);
    this.added.push(entry);
  }

  private read<T>(entry: CacheEntry, schema: z.ZodMiniType<T>): T | undefined {
    try {
      const parsed = schema.safeParse(this.store.readRecord(entry));
      if (!parsed.success) throw new DamagedCacheError('a record is invalid, or names a path outside the workspace');
      return parsed.data;
    } catch (error) {
      if (!(error instanceof DamagedCacheError)) throw error;
      this.reject(entry, error);
      return undefined;
    }
  }

  private warnOnce(message: string): void {
    if (!this.warned) this.options.warn(message);
    this.warned = true;
  }
}
