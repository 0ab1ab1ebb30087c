import * as z from 'zod/mini';
import { digestsOf, wireEntry } from '../../src/model/protocol.js';
import { ahead } from '../concurrency.js';
import type { Documents } from '../storage/documents.js';
import { LAYOUT, STORAGE_VERSION } from '../storage/layout.js';

const storedEntry = z.extend(wireEntry, { writer: z.string(), savedAt: z.number(), usedAt: z.number() });
export type StoredEntry = z.infer<typeof storedEntry>;

/** One ref's entries for one solution and context. Within a shelf, the one that the ref used last comes first. */
export const indexFile = z.object({
  version: z.literal(STORAGE_VERSION),
  repository: z.string(),
  ref: z.string(),
  label: z.string(),
  entries: z.array(storedEntry),
});
export type IndexFile = z.infer<typeof indexFile>;

/** `index` is undefined if the file is damaged, or has just gone. */
export function indexesIn(
  documents: Documents,
  folder: string,
): AsyncIterable<{ key: string; index: IndexFile | undefined }> {
  return ahead(documents.store.list(folder), 4, async ({ key }) => ({
    key,
    index: await documents.read(key, indexFile),
  }));
}

export async function blobsNamedIn(documents: Documents, folder: string): Promise<Set<string>> {
  const named = new Set<string>();
  for await (const { index } of indexesIn(documents, folder))
    for (const digest of index?.entries.flatMap(digestsOf) ?? []) named.add(digest);
  return named;
}

/** The refs that have entries, by repository. */
export async function storedRefs(documents: Documents): Promise<Map<string, Set<string>>> {
  const refs = new Map<string, Set<string>>();
  for await (const { index } of indexesIn(documents, LAYOUT.indexes()))
    if (index) refs.set(index.repository, (refs.get(index.repository) ?? new Set<string>()).add(index.ref));
  return refs;
}
