import { randomBytes } from 'node:crypto';
import {
  type Dirent,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  type Stats,
  statSync,
  unlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { asLocked, hasCode, LOCKED_CODES, LOCKED_WAITS } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';

/** Any text may be tried as a path, so "not there" has several spellings. */
const NOT_THERE = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP', 'EINVAL', 'EACCES', 'EPERM', 'ERR_INVALID_ARG_VALUE'];

export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (hasCode(error, ...NOT_THERE)) return undefined;
    throw error;
  }
}

export function isFile(path: string): boolean {
  return statOf(path)?.isFile() ?? false;
}

export function childrenOf(directory: string): Dirent[] {
  try {
    return readdirSync(directory, { withFileTypes: true });
  } catch (error) {
    if (hasCode(error, ...NOT_THERE)) return [];
    throw error;
  }
}

export function namesIn(directory: string): string[] {
  return childrenOf(directory)
    .map((child) => child.name)
    .sort();
}

/** The files below a folder, relative to it. */
export function pathsBelow(folder: string): string[] {
  return childrenOf(folder)
    .flatMap((child) =>
      child.isDirectory() ? pathsBelow(join(folder, child.name)).map((path) => `${child.name}/${path}`) : child.name,
    )
    .sort();
}

/** `directory` and each folder above it, nearest first. */
export function ancestorsOf(directory: string): string[] {
  const parent = dirname(directory);
  return parent === directory ? [directory] : [directory, ...ancestorsOf(parent)];
}

export function nearestFile(directory: string, name: string): string | undefined {
  return ancestorsOf(directory)
    .map((folder) => join(folder, name))
    .find(isFile);
}

/** Removes a file, a link, or a folder with all that is in it. Not by `rmSync`, which on Windows may give up or do nothing. */
export function remove(path: string): void {
  try {
    const isFolder = lstatSync(path, { throwIfNoEntry: false })?.isDirectory();
    if (isFolder === undefined) return;
    if (isFolder) for (const name of readdirSync(path)) remove(join(path, name));
    whileLocked(() => (isFolder ? rmdirSync(path) : unlinkSync(path)));
  } catch (error) {
    if (!hasCode(error, 'ENOENT', 'ENOTDIR')) throw error;
  }
}

export function rename(from: string, to: string): void {
  whileLocked(() => renameSync(from, to));
}

/** Windows keeps a file locked for a moment after a scanner or a compiler has closed it. */
export function whileLocked(change: () => void, waits: readonly number[] = LOCKED_WAITS): void {
  for (const milliseconds of waits) {
    try {
      change();
      return;
    } catch (error) {
      if (!hasCode(error, ...LOCKED_CODES, 'ENOTEMPTY')) throw error;
      pause(milliseconds);
    }
  }
  try {
    change();
  } catch (error) {
    throw waits.length > 0 && hasCode(error, ...LOCKED_CODES) ? asLocked(error) : error;
  }
}

/** When a file last came to be at its path. On Windows a copy keeps its source's ctime, but is created anew. */
export function changedAt({ ctimeMs, birthtimeMs }: Stats): number {
  return Math.max(ctimeMs, birthtimeMs);
}

export function pause(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

export function uniqueName(): string {
  return `${process.pid}-${randomBytes(6).toString('hex')}`;
}

/** Readers see the old file or the new one, never a part. */
export function writeAtomically(path: string, data: string | Uint8Array): void {
  mkdirSync(dirname(path), { recursive: true });
  const temporary = `${path}.${uniqueName()}.tmp`;
  try {
    writeFileSync(temporary, data);
    rename(temporary, path);
  } finally {
    remove(temporary);
  }
}

export function readText(path: string): string {
  return decodeText(readFileSync(path));
}

/** Decodes UTF-8 and UTF-16, with or without a byte-order mark; anything else as its XML declaration says, or as Latin-1. */
export function decodeText(bytes: Buffer): string {
  const mark = bytes.length < 2 ? 0 : bytes.readUInt16BE(0);
  if (mark === 0xfffe || mark === 0x3c00) return new TextDecoder('utf-16le').decode(bytes);
  if (mark === 0xfeff || mark === 0x003c) return new TextDecoder('utf-16be').decode(bytes);
  const declared = /^<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(bytes.toString('latin1', 0, 200))?.[1];
  const legacy = declared !== undefined && !/^utf/i.test(declared);
  return tryDecode(bytes, legacy ? declared : 'utf-8') ?? bytes.toString('latin1');
}

function tryDecode(bytes: Buffer, encoding: string): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** The encoding in which these bytes survive being decoded, changed and encoded again; undefined if they are not text. */
export function textEncodingOf(bytes: Buffer): 'utf8' | 'utf16le' | undefined {
  if (bytes.length > LIMITS.textBytes) return undefined;
  const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8';
  const text = bytes.toString(encoding);
  return !text.includes('\0') && Buffer.from(text, encoding).equals(bytes) ? encoding : undefined;
}

/** Makes a folder appear whole, in place of any that was there. Losing the race to another writer is no error. */
export function writeFolder(folder: string, files: Readonly<Record<string, string | Uint8Array>>): void {
  const temporary = join(dirname(folder), `${uniqueName()}.tmp`);
  try {
    mkdirSync(temporary, { recursive: true });
    for (const [name, contents] of Object.entries(files)) writeFileSync(join(temporary, name), contents);
    remove(folder);
    rename(temporary, folder);
  } catch (error) {
    if (!hasCode(error, 'ENOTEMPTY', 'EEXIST', 'EPERM') || !statOf(folder)) throw error;
  } finally {
    remove(temporary);
  }
}

/** Makes MSBuild take a file for older than any other. */
export function backdate(path: string): void {
  const longAgo = new Date('2000-01-01');
  whileLocked(() => utimesSync(path, longAgo, longAgo));
}

export function isLink(path: string): boolean {
  return (
    statOf(dirname(path))?.isDirectory() === true &&
    lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() === true
  );
}
