// Stores what a passing run left, and puts it back.

import { chmodSync, constants, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { LIMITS } from '../../../model/limits.js';
import { redactor } from '../../../report/github/redact.js';
import type { Blobs } from '../../../store/cache.js';
import { namesIn, pathsBelow, remove, statOf, writeAtomically } from '../../../workspace/files.js';
import { sha256 } from '../../../workspace/hash.js';
import type { Roots } from '../../../workspace/roots.js';
import type { Session } from '../../session.js';
import type { Setup } from '../../setup/setup.js';
import type { Appended } from '../appended.js';
import { appendForRunner } from '../appended.js';
import type { Leftovers } from '../leftovers.js';
import type { PassRecord } from '../records.js';
import type { TestRun } from '../runs.js';
import type { Changes } from './changes.js';

type Outputs = Pick<PassRecord, 'files' | 'folders' | 'removed' | 'appended'>;

/** The fields of a pass and its blobs, or why they cannot be stored. */
export function outputsOf(
  run: TestRun,
  { results, litter, folders, removed }: Changes,
  appended: Appended,
  { settings, args }: Setup,
  roots: Roots,
): { fields: Outputs; blobs: Blobs } | string {
  const files = [
    ...pathsBelow(run.results).map((path) => ({ path, inResults: true })),
    ...results.map((path) => ({ path, inResults: false })),
    ...litter.map((path) => ({ path, inResults: false, litter: true })),
  ].map((each) => ({ each, file: locate(each, run, roots) }));
  const size = files.reduce((sum, { file }) => sum + (statOf(file)?.size ?? Infinity), 0);
  if (size > LIMITS.blobBytes) return 'they leave more files than futd stores';
  const redact = redactor([...Object.entries(settings.environment), ...args.properties]);
  const [secret] =
    Object.entries(appended).find(
      ([, bytes]) => bytes.length > LIMITS.textBytes || redact(String(bytes)) !== String(bytes),
    ) ?? [];
  if (secret) return `what they add to ${secret} may hold a secret`;

  const readers = new Map<string, () => Buffer>();
  const blobOf = (read: () => Buffer): string => {
    const digest = sha256(read());
    readers.set(digest, read);
    return digest;
  };
  const fields = {
    files: files.map(({ each, file }) => ({
      ...each,
      blob: blobOf(() => readFileSync(file)),
      executable: ((statOf(file)?.mode ?? 0) & constants.S_IXUSR) > 0 || undefined,
    })),
    folders,
    removed,
    appended: Object.fromEntries(Object.entries(appended).map(([name, bytes]) => [name, blobOf(() => bytes)])),
  };
  return { fields, blobs: { digests: [...readers.keys()], read: (digest) => (readers.get(digest) as () => Buffer)() } };
}

export function putBack(
  pass: PassRecord,
  run: TestRun,
  leftovers: Leftovers,
  { cache, roots, setup }: Pick<Session, 'cache' | 'roots' | 'setup'>,
): void {
  const { files, folders = [], removed = [], appended = {} } = pass;
  // Coverage names each source by its full path. All is read first, since a damaged blob must leave nothing half done.
  const read = (blob: string): Buffer => roots.adoptText(cache.store.readBlob(blob), pass.roots);
  const contents = files.map(({ blob }) => read(blob));
  const additions = Object.fromEntries(Object.entries(appended).map(([name, blob]) => [name, read(blob)]));
  const outside = files.filter(({ inResults }) => !inResults);
  const isNew = (path: string): boolean => !statOf(roots.locate(path)) || leftovers.knows(path);
  const litter = [...outside.flatMap(({ path, litter }) => (litter ? path : [])), ...folders].filter(isNew);

  remove(run.results);
  for (const path of removed.toReversed()) {
    const file = roots.locate(path);
    if (namesIn(file).length === 0) remove(file);
  }
  for (const path of folders) mkdirSync(roots.locate(path), { recursive: true });
  for (const [index, each] of files.entries()) {
    const file = locate(each, run, roots);
    writeAtomically(file, contents[index] as Buffer);
    if (each.executable) chmodSync(file, 0o755);
  }
  leftovers.note({ results: outside.flatMap(({ path, litter }) => (litter ? [] : path)), litter });
  appendForRunner(additions, setup.settings);
}

function locate({ path, inResults }: { path: string; inResults: boolean }, run: TestRun, roots: Roots): string {
  return inResults ? join(run.results, path) : roots.locate(path);
}
