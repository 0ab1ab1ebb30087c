import { pipeline, Readable, type Writable } from 'node:stream';
import { promisify } from 'node:util';
import { constants, createGunzip, createGzip, gzip } from 'node:zlib';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { collect, limited, WIRE_LIMITS } from '../../src/model/protocol.js';
import { Refusal } from '../refusal.js';
import { formatSize } from '../units.js';

/** The server compresses every download anew, so speed counts for more than size. */
const GZIP = { level: constants.Z_BEST_SPEED, chunkSize: 64 * 1024 };

export class CallerLeftError extends Error {
  constructor() {
    super('The caller closed the connection.');
  }
}

/** A request's body, unpacked. Both its size on the wire and its unpacked size must be within the limit. */
export function bodyOf({ raw, headers }: FastifyRequest, maxBytes: number): AsyncIterable<Buffer> {
  const tooLarge = (what: string) => () =>
    new Refusal('too-large', `${what} over the limit of ${formatSize(maxBytes)}.`);
  if (Number(headers['content-length']) > maxBytes) throw tooLarge('The body is')();
  // The connection has to outlive a refusal, to carry it.
  const chunks = { [Symbol.asyncIterator]: () => raw.iterator({ destroyOnReturn: false }) };
  const sent = limited(chunks, maxBytes, tooLarge('The body is'));
  const encoding = headers['content-encoding'] ?? 'identity';
  if (encoding === 'identity') return sent;
  if (encoding !== 'gzip') throw new Refusal('unsupported-encoding', 'A body must be plain or gzip.');
  // An error in either stream is thrown to the reader of `unpacked`.
  const unpacked = pipeline(Readable.from(sent, { objectMode: false }), createGunzip(GZIP), () => undefined);
  return limited(unpacked, maxBytes, tooLarge('The body unpacks to'));
}

export async function jsonOf(request: FastifyRequest): Promise<unknown> {
  const text = (await collect(bodyOf(request, WIRE_LIMITS.jsonBytes))).toString('utf8');
  try {
    return JSON.parse(text);
  } catch {
    throw new Refusal('bad-request', 'The body is not JSON.');
  }
}

export function acceptsGzip({ headers }: FastifyRequest): boolean {
  return /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/.test(headers['accept-encoding'] ?? '');
}

/** JSON in gzip if the caller accepts it, for an answer that may be large. */
export async function packedJson(reply: FastifyReply, value: unknown): Promise<Buffer> {
  const bytes = Buffer.from(JSON.stringify(value));
  reply.type('application/json');
  if (!acceptsGzip(reply.request)) return bytes;
  reply.header('content-encoding', 'gzip');
  return promisify(gzip)(bytes, GZIP);
}

/** Answers with what `produce` writes. Each write resolves when its chunk may be used again. */
export async function stream(
  reply: FastifyReply,
  compress: boolean,
  produce: (write: (chunk: Buffer) => Promise<void>) => Promise<void>,
): Promise<void> {
  const { raw } = reply;
  let output: Writable | undefined;
  // Until the first byte, a failure can still be answered properly.
  const begin = (): Writable => {
    if (compress) reply.header('content-encoding', 'gzip');
    reply.hijack();
    raw.writeHead(200, reply.getHeaders() as Record<string, string>);
    if (!compress) return raw;
    const packer = createGzip(GZIP);
    pipeline(packer, raw, () => undefined);
    return packer;
  };
  try {
    await produce((chunk) => {
      output ??= begin();
      return writeTo(output, chunk);
    });
    (output ?? begin()).end();
  } catch (error) {
    if (!output) throw error;
    if (!(error instanceof CallerLeftError)) reply.log.error({ problem: String(error) }, 'a download failed');
    raw.destroy();
  }
}

function writeTo(output: Writable, chunk: Buffer): Promise<void> {
  return new Promise((resolve, reject) => {
    const left = (): void => reject(new CallerLeftError());
    if (output.destroyed) return left();
    // A write to a connection that has gone may never call back.
    output.once('close', left);
    output.write(chunk, (error) => {
      output.off('close', left);
      if (error) left();
      else resolve();
    });
  });
}
