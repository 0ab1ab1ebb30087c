import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { DamagedCacheError, hasCode } from '../../model/errors.js';
import { LIMITS } from '../../model/limits.js';
import type { EntryId, WireEntry } from '../../model/protocol.js';
import type { StateRecord } from '../../model/records.js';
import { isFile, namesIn, statOf, writeFolder } from '../../workspace/files.js';
import { sha256 } from '../../workspace/hash.js';
import type { CacheEntry, LocalStore } from '../local-store.js';

/** A third file in an entry's folder. It goes when the entry is written again, so an entry without one is news. */
const ORIGIN = 'origin';
const LOCAL_ENTRIES_KEPT = 4;
/** Far enough apart for any file system that keeps fractions of a second. */
const RANK_MILLISECONDS = 10;

export const idOf = ({ directory }: CacheEntry): EntryId => ({
  shelf: basename(dirname(directory)),
  name: basename(directory),
});

/** The solution's hash and the ref's label that a run with a server marked an entry with, if one did. */
export function originOf({ directory }: CacheEntry): { solution?: string; label?: string } | undefined {
  const file = join(directory, ORIGIN);
  if (!isFile(file)) return undefined;
  const [solution, label] = readFileSync(file, 'utf8').split(' ');
  return { solution, label };
}

/** One solution's entries in a cache folder, by the names that the server knows, and where each came from. */
export class WorkingCopy {
  /** `solution` is the hash in a Subject. */
  constructor(
    readonly store: LocalStore,
    private readonly solution: string,
  ) {}

  /** Undefined if the entry is missing or damaged. */
  read(id: EntryId): { state: StateRecord; record: Buffer } | undefined {
    const entry = this.entry(id);
    try {
      const state = this.store.readState(entry);
      const file = join(entry.directory, namesIn(entry.directory).find((name) => name.endsWith('.cache')) ?? '.cache');
      const stats = statOf(file);
      const record = stats?.isFile() && stats.size <= LIMITS.recordBytes ? readFileSync(file) : undefined;
      return record && sha256(record) === state.record ? { state, record } : undefined;
    } catch (error) {
      if (error instanceof DamagedCacheError || hasCode(error, 'ENOENT')) return undefined;
      throw error;
    }
  }

  /** Undefined if the blob is missing or damaged. */
  readBlob(digest: string): Buffer | undefined {
    try {
      return this.store.readBlob(digest);
    } catch (error) {
      if (error instanceof DamagedCacheError) return undefined;
      throw error;
    }
  }

  blobSize(digest: string): number | undefined {
    return statOf(this.store.blobPath(digest))?.size;
  }

  /** Writes an entry whose blobs are in place, over any of that name. */
  install(entry: WireEntry, record: Buffer, label: string): CacheEntry {
    const installed = this.entry(entry);
    writeFolder(installed.directory, {
      'entry.cache': record,
      'entry.state': JSON.stringify(entry.state),
      [ORIGIN]: `${this.solution} ${label}`,
    });
    return installed;
  }

  /** The server's label for the ref that an entry of this solution was built on. */
  labelOf(id: EntryId): string | undefined {
    const origin = originOf(this.entry(id));
    return origin?.solution === this.solution ? origin.label : undefined;
  }

  setLabel(id: EntryId, label: string): void {
    try {
      if (this.labelOf(id) !== label)
        writeFileSync(join(this.entry(id).directory, ORIGIN), `${this.solution} ${label}`);
    } catch (error) {
      // The folder's cap has just pushed the entry out.
      if (!hasCode(error, 'ENOENT')) throw error;
    }
  }

  /** Drops what came from a ref that this run may not read, such as a pull request's, or from a purged one. */
  keepOnly(labels: readonly string[]): void {
    for (const entry of this.store.allEntries()) {
      const label = this.labelOf(idOf(entry));
      if (label !== undefined && !labels.includes(label)) this.store.discard(entry);
    }
  }

  hasShelf(shelf: string): boolean {
    return this.entriesOn(shelf).length > 0;
  }

  /** Makes the check try these entries of one shelf in this order. Unless they are news, the folder's own may lead. */
  arrange(shelf: string, names: readonly string[], news: boolean): void {
    const present = this.entriesOn(shelf);
    const current = present.map((entry) => idOf(entry).name).filter((name) => names.includes(name));
    if (!news && current.join() === names.join()) return;
    const now = Date.now();
    for (const [rank, name] of names.entries()) {
      const time = new Date(now - rank * RANK_MILLISECONDS);
      if (current.includes(name)) utimesSync(this.entry({ shelf, name }).directory, time, time);
    }
    const others = present.filter((entry) => names[0]?.startsWith(entry.context) && !names.includes(idOf(entry).name));
    for (const old of others.slice(LOCAL_ENTRIES_KEPT)) this.store.discard(old);
  }

  /** Most recently used first. */
  private entriesOn(shelf: string): CacheEntry[] {
    return namesIn(join(this.store.root, 'records', shelf))
      .filter((name) => !name.endsWith('.tmp'))
      .map((name) => this.entry({ shelf, name }))
      .map((entry) => ({ ...entry, usedAt: statOf(entry.directory)?.mtimeMs ?? 0 }))
      .sort((a, b) => b.usedAt - a.usedAt);
  }

  private entry({ shelf, name }: EntryId): CacheEntry {
    return { directory: join(this.store.root, 'records', shelf, name), context: name.slice(0, 16), usedAt: 0 };
  }
}
