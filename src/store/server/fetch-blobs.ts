import { mkdirSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { LIMITS } from '../../model/limits.js';
import {
  checked,
  collect,
  digestList,
  limited,
  readBatch,
  WIRE_LIMITS,
  WrongDigestError,
} from '../../model/protocol.js';
import { remove, rename, uniqueName, writeAtomically } from '../../workspace/files.js';
import type { LocalStore } from '../local-store.js';
import { batchesOf, sideBySide } from './batches.js';
import { type Connection, jsonCall, RefusedError } from './connection.js';

const BLOBS_PER_BATCH = 2000;

export interface Wanted {
  /** Blobs to write into the cache folder. */
  blobs: ReadonlySet<string>;
  /** Records to hand back in memory. */
  records: ReadonlySet<string>;
  large: ReadonlySet<string>;
}

export interface Fetched {
  /** A blob that the server has just evicted is neither here nor among the damaged. */
  arrived: Set<string>;
  records: Map<string, Buffer>;
  damaged: Set<string>;
  bytes: number;
}

/** Nothing is kept that does not match its digest. The server is told of such blobs, so that it can drop them. */
export async function fetchBlobs(connection: Connection, store: LocalStore, wanted: Wanted): Promise<Fetched> {
  const fetched: Fetched = { arrived: new Set(), records: new Map(), damaged: new Set(), bytes: 0 };
  const tooLarge = (what: string, limit: number) => () =>
    new Error(`${what} is larger than the limit of ${limit / 1024 ** 2} MiB`);

  async function* counted(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      fetched.bytes += chunk.length;
      if (fetched.bytes > LIMITS.snapshotBytes) throw tooLarge('the download', LIMITS.snapshotBytes)();
      yield chunk;
    }
  }

  async function keep(digest: string, content: AsyncIterable<Buffer>): Promise<void> {
    const isRecord = wanted.records.has(digest);
    const limit = isRecord ? LIMITS.recordBytes : LIMITS.blobBytes;
    const chunks = checked({ digest, chunks: counted(limited(content, limit, tooLarge('a file', limit))) });
    try {
      if (wanted.large.has(digest) && !isRecord) await streamTo(store.blobPath(digest), chunks);
      else {
        const bytes = await collect(chunks);
        if (isRecord) fetched.records.set(digest, bytes);
        if (wanted.blobs.has(digest)) writeAtomically(store.blobPath(digest), bytes);
      }
      fetched.arrived.add(digest);
    } catch (error) {
      if (!(error instanceof WrongDigestError)) throw error;
      fetched.damaged.add(digest);
    }
  }

  const fetchAlone = (digest: string): Promise<void> =>
    connection
      .send({ method: 'GET', path: `v1/blobs/${digest}` }, (body) => keep(digest, body))
      .catch((error: unknown) => {
        if (!(error instanceof RefusedError && error.status === 404)) throw error;
      });
  const fetchBatch = (digests: string[]): Promise<void> =>
    connection.send(jsonCall('v1/blobs/download', { digests }), async (body) => {
      const expected = new Set(digests);
      for await (const { digest, chunks } of readBatch(body)) {
        if (!expected.delete(digest)) throw new Error('it sent a file that was not asked for');
        await keep(digest, chunks);
      }
    });

  const all = [...new Set([...wanted.records, ...wanted.blobs])];
  const small = all.filter((digest) => !wanted.large.has(digest));
  await sideBySide([
    ...all.filter((digest) => wanted.large.has(digest)).map((digest) => () => fetchAlone(digest)),
    ...batchesOf(small, BLOBS_PER_BATCH).map((digests) => () => fetchBatch(digests)),
  ]);
  for (const digests of batchesOf(fetched.damaged, WIRE_LIMITS.digestsPerRequest))
    await connection.json(jsonCall('v1/blobs/missing', { digests, verify: true }), digestList);
  return fetched;
}

async function streamTo(path: string, chunks: AsyncIterable<Buffer>): Promise<void> {
  const temporary = `${path}.${uniqueName()}.tmp`;
  mkdirSync(dirname(path), { recursive: true });
  try {
    await writeFile(temporary, chunks);
    rename(temporary, path);
  } finally {
    remove(temporary);
  }
}
