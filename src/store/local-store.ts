import { readFileSync, utimesSync } from 'node:fs';
import { join, posix } from 'node:path';
import { DamagedCacheError, hasCode, messageOf } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { FORMAT_VERSION, type StateRecord, stateRecord } from '../model/records.js';
import { namesIn, remove, statOf, writeAtomically, writeFolder } from '../workspace/files.js';
import { hashValue, sha256 } from '../workspace/hash.js';

/** Says whose records these are: a project's, or restore's, within one solution. */
export interface ShelfKey {
  solution: string;
  owner: string;
}

/** One stored pair of `.state` and `.cache`. */
export interface CacheEntry {
  directory: string;
  context: string;
  usedAt: number;
}

const ENTRY_NAME = /^([0-9a-f]{16})-[0-9a-f]{16}$/;
/** Enough to hit again after going back to a recent branch. */
const ENTRIES_PER_CONTEXT = 4;
const ENTRIES_PER_SHELF = 16;

/**
 * A cache folder. Blobs are written before the entry that names them, and everything appears by rename,
 * so concurrent and interrupted runs leave it valid.
 */
export class LocalStore {
  /** Everything that futd keeps is below this folder, so clearing never touches other files in the folder. */
  readonly root: string;

  constructor(directory: string) {
    this.root = join(directory, `v${FORMAT_VERSION}`);
  }

  /** Most recently used first. */
  entries(key: ShelfKey): CacheEntry[] {
    return entriesIn(this.shelf(key));
  }

  allEntries(): CacheEntry[] {
    const records = join(this.root, 'records');
    return namesIn(records).flatMap((shelf) => entriesIn(join(records, shelf)));
  }

  readState(entry: CacheEntry, names = namesIn(entry.directory)): StateRecord {
    const state = stateRecord.safeParse(parseJson(readPart(entry, '.state', names)));
    if (!state.success) throw new DamagedCacheError('a state file is invalid or from a later format');
    return state.data;
  }

  readRecord(entry: CacheEntry): unknown {
    const names = namesIn(entry.directory);
    const bytes = readPart(entry, '.cache', names);
    if (sha256(bytes) !== this.readState(entry, names).record)
      throw new DamagedCacheError('a record does not match its state');
    return parseJson(bytes);
  }

  write(key: ShelfKey, state: StateRecord, record: string): CacheEntry {
    const shelf = this.shelf(key);
    const context = state.stages.context ?? '';
    const directory = join(shelf, `${context}-${hashValue(state.stages)}`);
    const name = posix.basename(key.owner);
    writeFolder(directory, { [`${name}.cache`]: record, [`${name}.state`]: JSON.stringify(state) });
    const entry = { directory, context, usedAt: Date.now() };
    this.touch(entry);
    const others = entriesIn(shelf).filter((other) => other.directory !== directory);
    const sameContext = others.filter((other) => other.context === context);
    for (const old of [...sameContext.slice(ENTRIES_PER_CONTEXT - 1), ...others.slice(ENTRIES_PER_SHELF - 1)])
      this.discard(old);
    return entry;
  }

  /** Puts an entry on another shelf too. Throws DamagedCacheError. */
  copy(entry: CacheEntry, key: ShelfKey): CacheEntry {
    return this.write(key, this.readState(entry), readPart(entry, '.cache').toString('utf8'));
  }

  touch(entry: CacheEntry): void {
    const now = new Date();
    try {
      utimesSync(entry.directory, now, now);
    } catch (error) {
      if (!hasCode(error, 'ENOENT')) throw error;
    }
  }

  discard(entry: CacheEntry): void {
    remove(entry.directory);
  }

  blobPath(digest: string): string {
    return join(this.root, 'blobs', digest.slice(0, 2), digest);
  }

  readBlob(digest: string): Buffer {
    const bytes = readLimited(this.blobPath(digest), LIMITS.blobBytes, 'a stored file');
    if (sha256(bytes) !== digest) throw new DamagedCacheError('a stored file does not match its digest');
    return bytes;
  }

  /** Also mends a damaged copy. */
  writeBlob(digest: string, bytes: Buffer): void {
    const path = this.blobPath(digest);
    if (statOf(path)?.size !== bytes.length || !readFileSync(path).equals(bytes)) writeAtomically(path, bytes);
  }

  /** A file of state that belongs to one checkout on this machine, and never travels. */
  workspaceFile(workspace: string, name: string): string {
    return join(this.root, 'workspaces', hashValue(workspace), name);
  }

  shelfName({ solution, owner }: ShelfKey): string {
    return hashValue([solution, owner]);
  }

  private shelf(key: ShelfKey): string {
    return join(this.root, 'records', this.shelfName(key));
  }
}

function entriesIn(shelf: string): CacheEntry[] {
  return namesIn(shelf)
    .flatMap((name) => {
      const context = ENTRY_NAME.exec(name)?.[1];
      const directory = join(shelf, name);
      const stats = context && statOf(directory);
      return context && stats ? { directory, context, usedAt: stats.mtimeMs } : [];
    })
    .sort((a, b) => b.usedAt - a.usedAt);
}

function readPart(entry: CacheEntry, extension: string, names = namesIn(entry.directory)): Buffer {
  const name = names.find((each) => each.endsWith(extension));
  return readLimited(join(entry.directory, name ?? extension), LIMITS.recordBytes, 'a record');
}

function readLimited(path: string, limit: number, what: string): Buffer {
  const stats = statOf(path);
  if (!stats?.isFile()) throw new DamagedCacheError(`${what} is missing`);
  if (stats.size > limit) throw new DamagedCacheError(`${what} is larger than the limit of ${limit / 1024 ** 2} MiB`);
  try {
    return readFileSync(path);
  } catch (error) {
    throw new DamagedCacheError(`${what} cannot be read: ${messageOf(error)}`);
  }
}

export function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString('utf8'));
  } catch {
    throw new DamagedCacheError('a record is not JSON');
  }
}
