import { digestsOf } from '../../src/model/protocol.js';
import { DELETE, type Documents } from '../storage/documents.js';
import { LAYOUT, repositoryKeyOf } from '../storage/layout.js';
import { indexFile } from './indexes.js';
import { Removals } from './removals.js';
import { Repositories } from './repositories.js';

/** Removes a ref's entries, or with no ref a repository's, and the blobs that no other entry names. */
export async function purge(
  documents: Documents,
  repository: string,
  ref: string | undefined,
): Promise<{ entries: number; blobs: number }> {
  const { store } = documents;
  const owner = repositoryKeyOf(repository);
  // The purge is marked first, so that nothing is served again even if this is interrupted or a save overtakes it.
  await new Repositories(documents).markPurged(repository, ref);

  const digests = new Set<string>();
  let entries = 0;
  for await (const { key } of store.list(ref ? LAYOUT.refIndexes(owner, ref) : LAYOUT.indexes(owner))) {
    let count = 0;
    await documents.update(key, indexFile, (index) => {
      count = index?.entries.length ?? 0;
      for (const digest of index?.entries.flatMap(digestsOf) ?? []) digests.add(digest);
      return DELETE;
    });
    entries += count;
  }
  if (!ref) {
    for await (const { key } of store.list(LAYOUT.blobs(owner))) digests.add(key.slice(-64));
    await store.delete([LAYOUT.runs(owner)]);
  }
  return { entries, blobs: (await new Removals(documents).remove(owner, [...digests])).length };
}
