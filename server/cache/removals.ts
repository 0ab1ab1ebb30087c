import { randomUUID } from 'node:crypto';
import * as z from 'zod/mini';
import { slicesOf } from '../collections.js';
import type { Documents } from '../storage/documents.js';
import { LAYOUT, type RepositoryKey, STORAGE_VERSION } from '../storage/layout.js';
import { MINUTE } from '../units.js';
import { blobsNamedIn } from './indexes.js';

const notice = z.object({ version: z.literal(STORAGE_VERSION), expiresAt: z.number(), digests: z.array(z.string()) });

const BLOBS_PER_NOTICE = 20_000;
/** Deleting stops well before a notice expires, which allows for slow requests and for clocks that differ. */
const WORK_MILLISECONDS = 2 * MINUTE;
const NOTICE_MILLISECONDS = 5 * MINUTE;

/**
 * Deletes blobs while any replica may be saving an entry that names them, with no lock. The remover posts a notice,
 * then reads the indexes; a saver writes its index, then reads the notices. Whichever is second sees the other.
 */
export class Removals {
  constructor(private readonly documents: Documents) {}

  /** Deletes the candidates that no entry names, and gives their digests. */
  async remove(repository: RepositoryKey, candidates: readonly string[]): Promise<string[]> {
    const { documents } = this;
    const removed: string[] = [];
    for (const digests of slicesOf(candidates, BLOBS_PER_NOTICE)) {
      const key = `${LAYOUT.removals(repository)}${randomUUID()}.json`;
      const startedAt = Date.now();
      const expiresAt = startedAt + NOTICE_MILLISECONDS;
      await documents.update(key, notice, () => ({ version: STORAGE_VERSION, expiresAt, digests }) as const);
      try {
        const named = await blobsNamedIn(documents, LAYOUT.indexes(repository));
        const unnamed = digests.filter((digest) => !named.has(digest));
        for (const slice of slicesOf(unnamed, 500)) {
          if (Date.now() - startedAt > WORK_MILLISECONDS) break;
          await documents.store.delete(slice.map((digest) => LAYOUT.blob(repository, digest)));
          removed.push(...slice);
        }
      } finally {
        await documents.store.delete([key]);
      }
    }
    return removed;
  }

  async threatens(repository: RepositoryKey, digests: readonly string[]): Promise<boolean> {
    const wanted = new Set(digests);
    for await (const { key } of this.documents.store.list(LAYOUT.removals(repository))) {
      const posted = await this.documents.read(key, notice);
      if (posted && posted.expiresAt > Date.now() && posted.digests.some((each) => wanted.has(each))) return true;
    }
    return false;
  }

  /** Removes the notices of servers that were killed while they were deleting. */
  async clearExpired(): Promise<void> {
    const { store } = this.documents;
    for await (const { key, writtenAt } of store.list(LAYOUT.removals()))
      if (Date.now() - writtenAt > 2 * NOTICE_MILLISECONDS) await store.delete([key]);
  }
}
