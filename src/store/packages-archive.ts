import { constants, copyFileSync, lstatSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as z from 'zod/mini';
import { DamagedCacheError, hasCode } from '../model/errors.js';
import { childrenOf, isFile, readText, remove, rename, statOf, uniqueName } from '../workspace/files.js';
import { sha256 } from '../workspace/hash.js';

/** NuGet writes this file last, and takes a package that has it as installed. */
const METADATA = '.nupkg.metadata';
const MANIFEST = 'packages.json';
/** A package's folder, as `id/version`. */
export const PACKAGE_NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.-]*\/\d[\w.+-]*$/u;

/** Each package, with a digest of its files. */
const manifestSchema = z.record(z.string().check(z.regex(PACKAGE_NAME)), z.string());
const metadataSchema = z.object({ version: z.number(), contentHash: z.string(), source: z.nullish(z.string()) });

export interface Moved {
  count: number;
  bytes: number;
}

export function isInstalled(packageFolder: string, name: string): boolean {
  return isFile(join(packageFolder, name, METADATA));
}

/**
 * Whether a package may be stored. One from a folder feed may not: a job that packs it can give the same version
 * new contents, and NuGet would go on using the old ones.
 */
export function isFromRemoteFeed(packageFolder: string, name: string): boolean {
  const metadata = parsed(metadataSchema, join(packageFolder, name, METADATA));
  return metadata !== undefined && /^https?:|^$/i.test(metadata.source ?? '');
}

/** Copies packages from NuGet's folder into `archive`, less the feeds' addresses, which may hold credentials. */
export function packPackages(packageFolder: string, names: readonly string[], archive: string): Moved {
  const manifest: Record<string, string> = {};
  let bytes = 0;
  for (const name of names) {
    const [from, to] = [join(packageFolder, name), join(archive, name)];
    const metadata = parsed(metadataSchema, join(from, METADATA));
    const files = plainFilesIn(from);
    if (!metadata || !files || files.some((file) => /(^|\/)nuget\.config$/i.test(file))) continue;
    copyFiles(from, to, files);
    writeFileSync(join(to, METADATA), JSON.stringify({ version: metadata.version, contentHash: metadata.contentHash }));
    const measured = measure(to, files);
    manifest[name] = measured.digest;
    bytes += measured.bytes;
  }
  mkdirSync(archive, { recursive: true });
  writeFileSync(join(archive, MANIFEST), JSON.stringify(manifest));
  return { count: Object.keys(manifest).length, bytes };
}

/** Installs the packages that NuGet's folder lacks. Throws DamagedCacheError, before it has installed any. */
export function unpackPackages(archive: string, packageFolder: string): Moved {
  const manifest = isPlainFolder(archive) && parsed(manifestSchema, join(archive, MANIFEST));
  if (!manifest) throw new DamagedCacheError('its list of packages is missing or invalid');
  const missing = Object.entries(manifest).filter(([name]) => !statOf(join(packageFolder, name)));
  const checked = missing.map(([name, digest]) => {
    const folder = join(archive, name);
    const files = isPlainFolder(dirname(folder)) ? plainFilesIn(folder) : undefined;
    const measured = files && measure(folder, files);
    if (!files || measured?.digest !== digest) throw new DamagedCacheError(`${name} does not match its digest`);
    return { name, files, bytes: measured.bytes };
  });
  for (const { name, files } of checked) install(join(archive, name), join(packageFolder, name), files);
  return { count: checked.length, bytes: checked.reduce((sum, { bytes }) => sum + bytes, 0) };
}

/** A package appears whole, by rename, since other jobs may share the folder. */
function install(from: string, to: string, files: readonly string[]): void {
  const temporary = join(dirname(to), `.futd-${uniqueName()}`);
  mkdirSync(dirname(to), { recursive: true });
  try {
    try {
      renameSync(from, temporary);
    } catch (error) {
      if (!hasCode(error, 'EXDEV', 'EPERM')) throw error;
      copyFiles(from, temporary, files);
    }
    rename(temporary, to);
  } catch (error) {
    // The failure does not matter if another job has just installed the package.
    if (!statOf(to)) throw error;
  } finally {
    remove(temporary);
  }
}

function isPlainFolder(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
}

/** The files below a folder; undefined if it holds a link or a device, as no package does. */
function plainFilesIn(folder: string): string[] | undefined {
  if (!isPlainFolder(folder)) return undefined;
  const files: string[] = [];
  for (const child of childrenOf(folder)) {
    const below = child.isFile()
      ? [child.name]
      : plainFilesIn(join(folder, child.name))?.map((file) => `${child.name}/${file}`);
    if (!below) return undefined;
    files.push(...below);
  }
  return files.sort();
}

function copyFiles(from: string, to: string, files: readonly string[]): void {
  for (const file of files) {
    mkdirSync(dirname(join(to, file)), { recursive: true });
    copyFileSync(join(from, file), join(to, file), constants.COPYFILE_FICLONE);
  }
}

function measure(folder: string, files: readonly string[]): { digest: string; bytes: number } {
  let bytes = 0;
  const digests = files.map((file) => {
    const contents = readFileSync(join(folder, file));
    bytes += contents.length;
    return [file, sha256(contents)];
  });
  return { digest: sha256(JSON.stringify(digests)), bytes };
}

/** Undefined for a file that is missing, unreadable or of another form. */
function parsed<T>(schema: z.ZodMiniType<T>, file: string): T | undefined {
  try {
    return isFile(file) ? schema.safeParse(JSON.parse(readText(file))).data : undefined;
  } catch {
    return undefined;
  }
}
