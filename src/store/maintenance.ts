import { basename, join } from 'node:path';
import { DamagedCacheError } from '../model/errors.js';
import { namesIn, pathsBelow, remove, statOf } from '../workspace/files.js';
import type { CacheEntry, LocalStore } from './local-store.js';

export interface StoreStats {
  entries: number;
  blobs: number;
  bytes: number;
}

interface StoredFile {
  path: string;
  size: number;
  writtenAt: number;
}

/** A file that nothing names yet may belong to a run that is still saving. */
const GRACE_MILLISECONDS = 60 * 60 * 1000;
const IDLE_WORKSPACE_MILLISECONDS = 30 * 24 * 60 * 60 * 1000;

export function measure(store: LocalStore): StoreStats {
  const blobs = filesBelow(join(store.root, 'blobs'));
  return { entries: store.allEntries().length, blobs: blobs.length, bytes: sizeOf(blobs) + overheadOf(store) };
}

/** Removes what nothing uses, then the least recently used entries, until the folder fits in `maxBytes`. */
export function prune(store: LocalStore, maxBytes: number, now = Date.now()): void {
  const workspaces = join(store.root, 'workspaces');
  for (const name of namesIn(workspaces)) {
    const idle = filesBelow(join(workspaces, name)).every((file) => now - file.writtenAt > IDLE_WORKSPACE_MILLISECONDS);
    if (idle) remove(join(workspaces, name));
  }
  const entries = store.allEntries().map((entry) => ({ entry, blobs: blobsOf(store, entry) }));
  const users = new Map<string, number>();
  for (const { blobs } of entries) for (const blob of blobs ?? []) users.set(blob, (users.get(blob) ?? 0) + 1);

  const sizes = new Map<string, number>();
  let total = overheadOf(store);
  for (const file of filesBelow(join(store.root, 'blobs'))) {
    const digest = basename(file.path);
    if (users.has(digest) || now - file.writtenAt <= GRACE_MILLISECONDS) {
      sizes.set(digest, file.size);
      total += file.size;
    } else remove(file.path);
  }
  const dropBlob = (digest: string): void => {
    total -= sizes.get(digest) ?? 0;
    remove(store.blobPath(digest));
  };
  // Over the cap, files that nothing names go first. At worst a run that is saving now leaves a miss.
  if (total > maxBytes) for (const digest of sizes.keys()) if (!users.has(digest)) dropBlob(digest);

  for (const { entry, blobs } of entries.sort((a, b) => a.entry.usedAt - b.entry.usedAt)) {
    if (blobs && total <= maxBytes) continue;
    total -= sizeOf(filesBelow(entry.directory));
    store.discard(entry);
    for (const blob of blobs ?? []) {
      users.set(blob, (users.get(blob) ?? 1) - 1);
      if (users.get(blob) === 0) dropBlob(blob);
    }
  }
  if (total > maxBytes) remove(workspaces);
}

/** Leaves only these entries and their blobs: a snapshot. No other run may be using the folder. */
export function reduceToSnapshot(store: LocalStore, keep: readonly CacheEntry[]): void {
  const kept = new Set(keep.map(({ directory }) => directory));
  const needed = new Set<string>();
  for (const entry of store.allEntries()) {
    const blobs = kept.has(entry.directory) ? blobsOf(store, entry) : undefined;
    if (blobs) for (const blob of blobs) needed.add(store.blobPath(blob));
    else store.discard(entry);
  }
  for (const { path } of filesBelow(join(store.root, 'blobs'))) if (!needed.has(path)) remove(path);
  remove(join(store.root, 'workspaces'));
}

export function clear(store: LocalStore): void {
  for (const part of ['records', 'blobs', 'workspaces']) remove(join(store.root, part));
}

/** Undefined for a damaged entry. */
function blobsOf(store: LocalStore, entry: CacheEntry): string[] | undefined {
  try {
    return store.readState(entry).blobs;
  } catch (error) {
    if (error instanceof DamagedCacheError) return undefined;
    throw error;
  }
}

function overheadOf(store: LocalStore): number {
  return sizeOf(filesBelow(join(store.root, 'records'))) + sizeOf(filesBelow(join(store.root, 'workspaces')));
}

function sizeOf(files: StoredFile[]): number {
  return files.reduce((sum, { size }) => sum + size, 0);
}

function filesBelow(folder: string): StoredFile[] {
  return pathsBelow(folder).flatMap((relative) => {
    const path = join(folder, relative);
    const stats = statOf(path);
    return stats ? { path, size: stats.size, writtenAt: stats.mtimeMs } : [];
  });
}
