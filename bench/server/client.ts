// The server benchmark's load: clients that each do what a pull request's job does, over and over.
import { createHash, randomBytes, randomInt } from 'node:crypto';
import { Agent, type IncomingMessage, type OutgoingHttpHeaders, request } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { StateRecord } from '../../src/model/records.js';

export const PROJECTS = 1000;
const BLOBS_PER_PROJECT = 6;
const PROJECTS_FETCHED = 50;
const MiB = 1024 ** 2;

const sha256 = (bytes: Buffer | string): string => createHash('sha256').update(bytes).digest('hex');
const short = (text: Buffer | string): string => sha256(text).slice(0, 16);
const ENTRIES = `/v1/entries/${short('solution')}/${short('context')}`;
const agent = new Agent({ keepAlive: true });

interface Lookup {
  label: string;
  entries: { ref: string; shelf: string; name: string; state: StateRecord }[];
}

export interface LargeBlob {
  digest: string;
  /** One MiB each. */
  chunks: Buffer[];
}

export class Client {
  requests = 0;

  constructor(
    private readonly url: string,
    readonly token: string,
  ) {}

  /** Throws for anything but success; nothing is tried again. */
  private async open(
    method: string,
    path: string,
    chunks: Buffer[],
    headers?: OutgoingHttpHeaders,
  ): Promise<IncomingMessage> {
    this.requests++;
    const sending = request(this.url + path, {
      method,
      agent,
      headers: { authorization: `Bearer ${this.token}`, 'accept-encoding': 'gzip', ...headers },
    });
    const answered = new Promise<IncomingMessage>((resolve, reject) =>
      sending.on('response', resolve).on('error', reject),
    );
    const [response] = await Promise.all([answered, pipeline(Readable.from(chunks), sending)]);
    if ((response.statusCode ?? 0) >= 300) throw new Error(`${path}: ${Buffer.concat(await response.toArray())}`);
    return response;
  }

  /** Gives JSON parsed, and anything else as bytes. */
  private async call<Answer = unknown>(path: string, body?: object): Promise<Answer> {
    const bytes = Buffer.isBuffer(body) ? body : body && JSON.stringify(body);
    const response = await (bytes
      ? this.open('POST', path, [gzipSync(bytes, { level: 1 })], { 'content-encoding': 'gzip' })
      : this.open('GET', path, []));
    const sent = Buffer.concat(await response.toArray());
    const answer = response.headers['content-encoding'] === 'gzip' ? gunzipSync(sent) : sent;
    return response.headers['content-type']?.includes('json') ? JSON.parse(answer.toString()) : (answer as Answer);
  }

  lookUp(): Promise<Lookup> {
    return this.call(ENTRIES);
  }

  /** Each project has a record and six files of 8 KiB, which compress to about half. */
  async save(label: string, projects: number[]): Promise<void> {
    const blobs = new Map<string, Buffer>();
    const newBlob = (): string => {
      const bytes = Buffer.from(randomBytes(4096).toString('hex'));
      blobs.set(sha256(bytes), bytes);
      return sha256(bytes);
    };
    const entries = projects.map((project) => ({
      shelf: short(String(project)),
      name: `${short('context')}-${short(randomBytes(8))}`,
      state: { version: 1, stages: {}, record: newBlob(), blobs: Array.from({ length: BLOBS_PER_PROJECT }, newBlob) },
    }));
    const { digests } = await this.call<{ digests: string[] }>('/v1/blobs/missing', { digests: [...blobs.keys()] });
    const batch = digests.flatMap((digest) => {
      const bytes = blobs.get(digest);
      if (!bytes) throw new Error(`The server asked for ${digest}, which was not offered.`);
      const size = Buffer.alloc(8);
      size.writeBigUInt64BE(BigInt(bytes.length));
      return [Buffer.from(digest, 'hex'), size, bytes];
    });
    await this.call('/v1/blobs/upload', Buffer.concat(batch));
    const { saved } = await this.call<{ saved: number }>(ENTRIES, { label, entries });
    if (saved !== entries.length) throw new Error(`${saved} of ${entries.length} entries were saved.`);
  }

  /** Looks up the whole solution, fetches and checks fifty projects, saves one, and marks the rest as used. */
  async job(): Promise<void> {
    const { label, entries } = await this.lookUp();
    const mains = entries.filter(({ ref }) => ref === 'refs/heads/main');
    if (mains.length !== PROJECTS) throw new Error(`${mains.length} of main's entries were offered.`);
    const start = randomInt(PROJECTS - PROJECTS_FETCHED);
    const digests = mains.slice(start, start + PROJECTS_FETCHED).flatMap(({ state }) => [state.record, ...state.blobs]);
    const batch = await this.call<Buffer>('/v1/blobs/download', { digests });
    const wanted = new Set(digests);
    for (let at = 0; at < batch.length; ) {
      const end = at + 40 + Number(batch.readBigUInt64BE(at + 32));
      wanted.delete(sha256(batch.subarray(at + 40, end)));
      at = end;
    }
    if (wanted.size > 0) throw new Error(`${wanted.size} blobs were missing or wrong.`);
    await this.call('/v1/runs', {
      skipped: PROJECTS - 1,
      built: 1,
      savedMilliseconds: 1,
      reasons: { InputChanged: 1 },
    });
    await this.call(`${ENTRIES}/used`, { entries: mains.map(({ shelf, name }) => ({ shelf, name })) });
    await this.save(label, [randomInt(PROJECTS)]);
  }

  async putLarge({ digest, chunks }: LargeBlob): Promise<void> {
    const headers = { 'content-length': chunks.length * MiB };
    (await this.open('PUT', `/v1/blobs/${digest}`, chunks, headers)).resume();
  }

  async checkLarge({ digest }: LargeBlob): Promise<void> {
    const hash = createHash('sha256');
    for await (const chunk of await this.open('GET', `/v1/blobs/${digest}`, [])) hash.update(chunk);
    if (hash.digest('hex') !== digest) throw new Error('The large blob came back wrong.');
  }
}

/** One random MiB, repeated. */
export function largeBlob(mebibytes: number): LargeBlob {
  const chunks = Array<Buffer>(mebibytes).fill(randomBytes(MiB));
  return { chunks, digest: chunks.reduce((hash, chunk) => hash.update(chunk), createHash('sha256')).digest('hex') };
}
