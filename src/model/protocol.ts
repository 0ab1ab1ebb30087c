// Version 1 of the server's HTTP API. Fields may be added; none is ever removed. docs/openapi.json is made from this.
import { createHash } from 'node:crypto';
import * as z from 'zod/mini';

const MiB = 1024 * 1024;

export const WIRE_LIMITS = {
  /** A request's JSON, once unpacked. */
  jsonBytes: 8 * MiB,
  /** An uploaded batch, once unpacked. */
  batchBytes: 256 * MiB,
  digestsPerRequest: 10_000,
  projectsPerRequest: 2000,
  /** Larger blobs travel alone and uncompressed: most are packed already, and gzip would be slower than the network. */
  batchedBlobBytes: 32 * MiB,
} as const;

export const BATCH_TYPE = 'application/vnd.futd.batch';

export const digest = z.string().check(z.regex(/^[0-9a-f]{64}$/, 'must be a SHA-256 in lower-case hex'));
const shortHash = z.string().check(z.regex(/^[0-9a-f]{16}$/, 'must be 16 lower-case hex digits'));
const digests = z.array(digest).check(z.maxLength(WIRE_LIMITS.digestsPerRequest));
const count = z.int().check(z.gte(0), z.lte(1_000_000));

/** Hashes of a solution's path and of the context that it is built in. */
export const subject = z.object({ solution: shortHash, context: shortHash });
export type Subject = z.infer<typeof subject>;

const entryName = z.string().check(z.regex(/^[0-9a-f]{16}-[0-9a-f]{16}$/, 'must be two hashes of 16 hex digits'));
const entryId = z.object({
  /** Hash of the solution and the cache entry's owner, such as a project. */
  shelf: shortHash,
  name: entryName,
});
export type EntryId = z.infer<typeof entryId>;

/** A cache entry. Its record travels as one more blob. Of the rest of the state, the server reads only `project`. */
export const wireEntry = z.extend(entryId, { state: z.looseObject({ record: digest, blobs: z.array(digest) }) });
export type WireEntry = z.infer<typeof wireEntry>;

const scope = z.object({
  ref: z.string(),
  /** Stands for the repository and ref until they are purged. Clients mark their copies with it. */
  label: z.string(),
});
export type Scope = z.infer<typeof scope>;

const offeredEntry = z.extend(wireEntry, { ref: z.string(), writer: z.string(), savedAt: z.number() });
export type OfferedEntry = z.infer<typeof offeredEntry>;

export const offer = z.object({
  /** Nearest first. */
  reads: z.array(scope),
  /** The label of the scope that the caller builds for. */
  label: z.string(),
  /** Why the caller may not write, if so. */
  readOnly: z.optional(z.string()),
  maxBlobBytes: z.number(),
  /** Each shelf's cache entries in the order to try them. */
  entries: z.array(offeredEntry),
  /** With no entries: the newest cache entries of another context, which are only good for saying what differs. */
  hints: z.array(offeredEntry),
  /** The blobs to fetch one by one. */
  large: z.array(digest),
});
export type Offer = z.infer<typeof offer>;

/** `project` is the field of that name in a state. `known` names the cache entries that the caller has tried. */
export const lentRequest = z.object({
  projects: z
    .array(z.object({ project: shortHash, known: z.array(entryName) }))
    .check(z.maxLength(WIRE_LIMITS.projectsPerRequest)),
});
export type LentRequest = z.infer<typeof lentRequest>;
export const lentEntries = z.pick(offer, { entries: true, large: true });
export type LentEntries = z.infer<typeof lentEntries>;

export const saveRequest = z.object({ label: z.string(), entries: z.array(wireEntry) });
export const saveAnswer = z.object({
  saved: z.int(),
  /** Blobs that the server lacks. A cache entry that names one is not served: upload them, and save again. */
  missing: z.array(digest),
});

export const entryList = z.object({ entries: z.array(entryId) });
export const digestList = z.object({ digests });
export const missingRequest = z.object({
  digests,
  /** Hash the stored copies too, and drop any that is damaged. */
  verify: z.optional(z.boolean()),
});

export const runStatistics = z.object({
  skipped: count,
  built: count,
  /** How much longer the run would have taken without the cache, by the recorded times. */
  savedMilliseconds: z.number().check(z.gte(0), z.lte(1e10)),
  /** Built projects by reason code. */
  reasons: z
    .record(z.string().check(z.regex(/^[A-Za-z]{1,64}$/)), count)
    .check(z.refine((reasons) => Object.keys(reasons).length <= 64, 'must have at most 64 reasons')),
});
export type RunStatistics = z.infer<typeof runStatistics>;

export const refusal = z.object({ error: z.string(), message: z.string() });

export function keyOf({ shelf, name }: EntryId): string {
  return `${shelf}/${name}`;
}

export function digestsOf({ state }: WireEntry): string[] {
  return [state.record, ...state.blobs];
}

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

export class MalformedBatchError extends Error {}
export class WrongDigestError extends Error {}

export interface IncomingBlob {
  digest: string;
  size: number;
  chunks: AsyncIterable<Buffer>;
}

const DIGEST_BYTES = 32;
const HEADER_BYTES = DIGEST_BYTES + 8;

/** A batch is a run of blobs, each after its SHA-256 and its size as a big-endian 64-bit number. */
export function batchHeader(digest: string, size: number): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(digest, 'hex');
  header.writeBigUInt64BE(BigInt(size), DIGEST_BYTES);
  return header;
}

/** Each blob's chunks must be read to their end before the next blob is asked for. */
export async function* readBatch(source: AsyncIterable<Buffer>): AsyncGenerator<IncomingBlob> {
  const input = source[Symbol.asyncIterator]();
  let rest: Buffer = Buffer.alloc(0);
  const hasMore = async (): Promise<boolean> => {
    while (rest.length === 0) {
      const next = await input.next();
      if (next.done) return false;
      rest = next.value;
    }
    return true;
  };
  async function* take(size: number): AsyncGenerator<Buffer> {
    for (let left = size; left > 0; ) {
      if (!(await hasMore())) throw new MalformedBatchError('The batch ends in the middle of a blob.');
      const chunk = rest.subarray(0, left);
      rest = rest.subarray(chunk.length);
      left -= chunk.length;
      yield chunk;
    }
  }
  try {
    while (await hasMore()) {
      const header = await collect(take(HEADER_BYTES));
      const size = Number(header.readBigUInt64BE(DIGEST_BYTES));
      yield { digest: header.toString('hex', 0, DIGEST_BYTES), size, chunks: take(size) };
    }
  } finally {
    await input.return?.();
  }
}

/** Delays the last chunk until the digest is checked, so that no reader ever has the whole of a wrong blob. */
export async function* checked({ digest, chunks }: Omit<IncomingBlob, 'size'>): AsyncGenerator<Buffer> {
  const hash = createHash('sha256');
  let delayed: Buffer | undefined;
  for await (const chunk of chunks) {
    if (delayed) yield delayed;
    hash.update(chunk);
    delayed = chunk;
  }
  if (hash.digest('hex') !== digest) throw new WrongDigestError(`The bytes sent as ${digest} have another digest.`);
  if (delayed) yield delayed;
}

export async function collect(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  const all: Buffer[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all);
}

export async function* limited(
  chunks: AsyncIterable<Buffer>,
  maxBytes: number,
  tooLarge: () => Error,
): AsyncGenerator<Buffer> {
  let total = 0;
  for await (const chunk of chunks) {
    total += chunk.length;
    if (total > maxBytes) throw tooLarge();
    yield chunk;
  }
}
