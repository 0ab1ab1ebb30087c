import { posix } from 'node:path';
import {
  digestsOf,
  type EntryId,
  keyOf,
  type LentEntries,
  type LentRequest,
  type Offer,
  type OfferedEntry,
  type Scope,
  type Subject,
  WIRE_LIMITS,
  type WireEntry,
} from '../../src/model/protocol.js';
import { distinctBy, groupBy } from '../collections.js';
import { mapAhead } from '../concurrency.js';
import { Refusal } from '../refusal.js';
import type { Documents } from '../storage/documents.js';
import { LAYOUT, STORAGE_VERSION } from '../storage/layout.js';
import { HOUR } from '../units.js';
import type { Blobs } from './blobs.js';
import { type IndexFile, indexFile, type StoredEntry } from './indexes.js';
import type { Removals } from './removals.js';
import type { Access } from './repositories.js';

/** A new runner downloads all that is offered, so each extra entry costs every run and helps few. */
const KEPT_PER_SHELF = 3;
/** As many entries as a cache folder keeps. */
const OFFERED_PER_SHELF = 4;
/** A limit for each ref, since every lender's index is read for every run that has a stale project. */
const MOST_LENDERS = 32;

/** Looks up, saves and refreshes entries, in the scopes that an Access names. */
export class Entries {
  constructor(
    private readonly documents: Documents,
    private readonly blobs: Blobs,
    private readonly removals: Removals,
    private readonly maxAge: number,
  ) {}

  async lookUp(access: Access, subject: Subject): Promise<Pick<Offer, 'entries' | 'hints' | 'large'>> {
    const scoped = await mapAhead(access.reads, 3, (scope) =>
      this.read(LAYOUT.index(access.key, scope.ref, subject), scope),
    );
    const found = scoped.flat();
    const candidates = found.length > 0 ? found : await this.ofAnotherContext(access, subject);
    const { entries: whole, large } = await this.withAllBlobs(access, candidates);
    const offered = [...groupBy(distinctBy(whole, keyOf), ({ shelf }) => shelf).values()].flatMap(worthOffering);
    return found.length > 0 ? { entries: offered, hints: [], large } : { entries: [], hints: offered, large };
  }

  /** What other solutions have for these projects in the same context, from the scopes that a look-up reads. */
  async lend(access: Access, subject: Subject, { projects }: LentRequest): Promise<LentEntries> {
    const known = new Map<unknown, string[]>(projects.map((each) => [each.project, each.known]));
    const isNews = ({ state, name }: OfferedEntry): boolean => known.get(state.project)?.includes(name) === false;
    const scoped = await mapAhead(access.reads, 3, async (scope) => {
      const keys = await this.indexesOfOthers(access, scope, subject);
      const news = await mapAhead(keys, 4, async (key) => (await this.read(key, scope)).filter(isNews));
      return news.flat().sort((a, b) => b.savedAt - a.savedAt);
    });
    const offered = [...groupBy(scoped.flat(), ({ state }) => state.project).values()].flatMap((entries) =>
      worthOffering(distinctBy(entries, ({ name }) => name)),
    );
    return this.withAllBlobs(access, offered);
  }

  /** Adds to the caller's own ref, shelf by shelf, so that jobs which save at once all keep their entries. */
  async save(
    access: Access,
    subject: Subject,
    entries: WireEntry[],
  ): Promise<{ saved: WireEntry[]; missing: string[] }> {
    const { key, repository, ref, label, who } = access;
    const missing = new Set(await this.blobs.missing(key, entries.flatMap(digestsOf)));
    const isWhole = (entry: WireEntry): boolean => !digestsOf(entry).some((digest) => missing.has(digest));
    const whole = entries.filter(isWhole);
    if (whole.length === 0) return { saved: [], missing: [...missing] };

    const now = Date.now();
    const added = whole.map((entry) => ({ ...entry, writer: who, savedAt: now, usedAt: now }));
    await this.documents.update(LAYOUT.index(key, ref, subject), indexFile, (index): IndexFile => {
      const all = distinctBy([...added, ...(index?.label === label ? index.entries : [])], keyOf);
      const kept = [...groupBy(all, ({ shelf }) => shelf).values()].flatMap((shelf) => shelf.slice(0, KEPT_PER_SHELF));
      return { version: STORAGE_VERSION, repository, ref, label, entries: kept };
    });

    // Notices are checked before blobs, and both after the write: see Removals.
    const named = whole.flatMap(digestsOf);
    if (await this.removals.threatens(key, named)) throw new Refusal('busy', 'Some of the blobs are being evicted.');
    for (const digest of await this.blobs.missing(key, named)) missing.add(digest);
    return { saved: whole.filter(isWhole), missing: [...missing] };
  }

  /** Keeps entries from ageing out, and gives the entries that no scope of the caller has. */
  async markUsed(access: Access, subject: Subject, used: EntryId[]): Promise<EntryId[]> {
    const unknown = new Map(used.map((id) => [keyOf(id), id]));
    for (const scope of access.reads) {
      if (unknown.size === 0) break;
      const key = LAYOUT.index(access.key, scope.ref, subject);
      let matches: StoredEntry[] = [];
      await this.documents.update(key, indexFile, (index) => {
        const entries = index?.label === scope.label ? index.entries : [];
        matches = entries.filter((entry) => unknown.has(keyOf(entry)));
        return index && this.refreshed(index, matches, scope.ref === access.ref);
      });
      for (const entry of matches) unknown.delete(keyOf(entry));
    }
    return [...unknown.values()];
  }

  /** Undefined if too little would change to be worth a write. Only a ref's own runs may change its order. */
  private refreshed(index: IndexFile, used: StoredEntry[], reorder: boolean): IndexFile | undefined {
    const now = Date.now();
    const first = new Set(distinctBy(index.entries, ({ shelf }) => shelf));
    const isNews = (entry: StoredEntry): boolean =>
      now - entry.usedAt > Math.min(HOUR, this.maxAge / 10) || (reorder && !first.has(entry));
    if (!used.some(isNews)) return undefined;
    const isUsed = new Set(used);
    const ordered = reorder ? [...new Set([...used, ...index.entries])] : index.entries;
    return { ...index, entries: ordered.map((entry) => (isUsed.has(entry) ? { ...entry, usedAt: now } : entry)) };
  }

  private async read(key: string, { ref, label }: Scope): Promise<OfferedEntry[]> {
    const index = await this.documents.read(key, indexFile);
    return index?.label === label
      ? index.entries.map(({ shelf, name, state, writer, savedAt }) => ({ shelf, name, state, ref, writer, savedAt }))
      : [];
  }

  private async withAllBlobs({ key }: Access, entries: OfferedEntry[]): Promise<LentEntries> {
    const sizes = await this.blobs.sizes(key, entries.flatMap(digestsOf));
    return {
      entries: entries.filter((entry) => digestsOf(entry).every((digest) => sizes.has(digest))),
      large: [...sizes].filter(([, size]) => size > WIRE_LIMITS.batchedBlobBytes).map(([digest]) => digest),
    };
  }

  /** The other solutions' indexes for this ref and context, the most recently written first. */
  private async indexesOfOthers(access: Access, { ref }: Scope, subject: Subject): Promise<string[]> {
    const own = LAYOUT.index(access.key, ref, subject);
    const listing = this.documents.store.list(LAYOUT.refIndexes(access.key, ref));
    return (await mapAhead(listing, 1, async (each) => each))
      .filter(({ key }) => key !== own && posix.basename(key) === posix.basename(own))
      .sort((a, b) => b.writtenAt - a.writtenAt)
      .slice(0, MOST_LENDERS)
      .map(({ key }) => key);
  }

  private async ofAnotherContext({ key, reads }: Access, { solution }: Subject): Promise<OfferedEntry[]> {
    for (const scope of reads) {
      const listing = this.documents.store.list(LAYOUT.solutionIndexes(key, scope.ref, solution));
      const [newest] = (await mapAhead(listing, 1, async (each) => each)).sort((a, b) => b.writtenAt - a.writtenAt);
      if (newest) return distinctBy(await this.read(newest.key, scope), ({ shelf }) => shelf);
    }
    return [];
  }
}

/** Every ref's newest entry is offered, so that a busy pull request never hides what main has just built. */
function worthOffering(shelf: OfferedEntry[]): OfferedEntry[] {
  const newest = distinctBy(shelf, ({ ref }) => ref);
  const chosen = [...new Set([...newest, ...shelf])].slice(0, OFFERED_PER_SHELF);
  return shelf.filter((entry) => chosen.includes(entry));
}
