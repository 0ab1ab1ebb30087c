import { digestsOf, keyOf } from '../../src/model/protocol.js';
import type { Documents } from '../storage/documents.js';
import { LAYOUT, ownerOf, type RepositoryKey } from '../storage/layout.js';
import { indexesIn, type StoredEntry } from './indexes.js';

export interface SurveyedBlob {
  owner: RepositoryKey;
  digest: string;
  size: number;
  writtenAt: number;
}

export interface SurveyedEntry {
  /** The key of the entry's index. */
  index: string;
  /** Changes when the entry is replaced or used. */
  revision: string;
  repository: string;
  ref: string;
  writer: string;
  savedAt: number;
  usedAt: number;
  /** The bytes that the entry takes up in its index. */
  ownBytes: number;
  /** Blobs are shared between the entries that name them. */
  blobs: SurveyedBlob[];
}

export interface Survey {
  entries: SurveyedEntry[];
  blobs: SurveyedBlob[];
  /** The keys of indexes that cannot be read. */
  damaged: string[];
}

export function revisionOf(entry: StoredEntry): string {
  return `${keyOf(entry)} ${entry.savedAt} ${entry.usedAt}`;
}

/** What one repository holds, or all of them. Uploads go on meanwhile, so it is only a good estimate. */
export async function survey(documents: Documents, only?: RepositoryKey): Promise<Survey> {
  const blobs = new Map<string, SurveyedBlob>();
  for await (const { key, size, writtenAt } of documents.store.list(LAYOUT.blobs(only))) {
    const blob = { owner: ownerOf(key), digest: key.slice(-64), size, writtenAt };
    if (LAYOUT.blob(blob.owner, blob.digest) === key) blobs.set(key, blob);
  }
  const entries: SurveyedEntry[] = [];
  const damaged: string[] = [];
  for await (const { key, index } of indexesIn(documents, LAYOUT.indexes(only))) {
    if (!index) {
      damaged.push(key);
      continue;
    }
    const owner = ownerOf(key);
    for (const entry of index.entries)
      entries.push({
        index: key,
        revision: revisionOf(entry),
        repository: index.repository,
        ref: index.ref,
        writer: entry.writer,
        savedAt: entry.savedAt,
        usedAt: entry.usedAt,
        ownBytes: JSON.stringify(entry).length,
        blobs: [...new Set(digestsOf(entry))].flatMap((digest) => blobs.get(LAYOUT.blob(owner, digest)) ?? []),
      });
  }
  return { entries, blobs: [...blobs.values()], damaged };
}
