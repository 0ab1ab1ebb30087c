import { constants, copyFileSync, mkdirSync, utimesSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { DamagedCacheError, hasCode } from '../model/errors.js';
import { pathsBelow } from '../workspace/files.js';
import type { CacheEntry, LocalStore } from './local-store.js';

/** Copies entries, their blobs and one checkout's shortcuts to another folder. What cannot be read is left out. */
export function copyEntries(
  from: LocalStore,
  to: LocalStore,
  entries: readonly CacheEntry[],
  workspace?: string,
): void {
  const twinOf = (path: string): string => join(to.root, relative(from.root, path));
  const copied = new Set<string>();
  const copy = (path: string): void => {
    if (copied.has(path)) return;
    mkdirSync(dirname(twinOf(path)), { recursive: true });
    copyFileSync(path, twinOf(path), constants.COPYFILE_FICLONE);
    copied.add(path);
  };
  const copyFolder = (folder: string): void => {
    for (const path of pathsBelow(folder)) copy(join(folder, path));
  };
  const ifReadable = (work: () => void): void => {
    try {
      work();
    } catch (error) {
      if (!(error instanceof DamagedCacheError) && !hasCode(error, 'ENOENT', 'EACCES')) throw error;
    }
  };

  for (const entry of entries)
    ifReadable(() => {
      for (const digest of from.readState(entry).blobs) copy(from.blobPath(digest));
      copyFolder(entry.directory);
      utimesSync(twinOf(entry.directory), new Date(entry.usedAt), new Date(entry.usedAt));
    });
  if (workspace) ifReadable(() => copyFolder(from.workspaceFile(workspace, '')));
}
