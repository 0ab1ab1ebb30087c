import { posix } from 'node:path';

/**
 * A stored path uses `/`, and is relative to the workspace, or starts with one of these markers,
 * or is absolute (for a file outside all three roots).
 */
export const ROOT_MARKERS = { workspace: '<workspace>', packages: '<packages>', dotnet: '<dotnet>' } as const;

export type RootName = keyof typeof ROOT_MARKERS;
export type RootPaths = Record<RootName, string>;

export const ROOT_NAMES = ['workspace', 'packages', 'dotnet'] as const;

export function rootOf(stored: string): RootName | undefined {
  if (isWithin(stored, ROOT_MARKERS.packages)) return 'packages';
  if (isWithin(stored, ROOT_MARKERS.dotnet)) return 'dotnet';
  return /^(\/|[A-Za-z]:\/)/.test(stored) ? undefined : 'workspace';
}

/** Files in a package or the SDK never change at one path, since the path holds the version. */
export function isInstalledFile(stored: string): boolean {
  const root = rootOf(stored);
  return root === 'packages' || root === 'dotnet';
}

/** Whether `path` is `folder` or lies below it. Both are stored paths. */
export function isWithin(path: string, folder: string): boolean {
  if (folder === '.') return rootOf(path) === 'workspace';
  return path.startsWith(folder) && (path.length === folder.length || path[folder.length] === '/');
}

export function isWithinAny(path: string, folders: readonly string[]): boolean {
  return folders.some((folder) => isWithin(path, folder));
}

/** Backslashes, drive letters, streams and trailing dots or spaces would all mean something else on Windows. */
const ESCAPING_PART = /(^|\/)(\.[. ]*|\.git[. ]*|git~1|)(\/|$)|[\\:\0]/i;

/** Whether a stored path names a file inside its root and outside git's own folder. */
export function staysInRoot(stored: string): boolean {
  return rootOf(stored) !== undefined && !ESCAPING_PART.test(stored);
}

export function isWritable(stored: string): boolean {
  return rootOf(stored) === 'workspace' && staysInRoot(stored);
}

/** Files that a C++ build keeps beside its tracking logs: the toolset that it used, and a sign that it never finished. */
export const BUILD_STATE = /(^|\/)[^/]*\.lastbuildstate$/i;
export const UNSUCCESSFUL_BUILD = 'unsuccessfulbuild';

/** The folders above a stored path, nearest first. */
export function foldersAbove(path: string): string[] {
  const parent = posix.dirname(path);
  return parent === path ? [] : [parent, ...foldersAbove(parent)];
}
