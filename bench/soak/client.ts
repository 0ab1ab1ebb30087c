// The soak's clients. They speak the protocol themselves, since futd's own client would quietly mend what they look for.
import { createHash, randomBytes, randomInt } from 'node:crypto';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { batchHeader, collect, keyOf, type Offer, readBatch, type WireEntry } from '../../src/model/protocol.js';

/** The server has broken a promise. Any other error is an outage, which the soak causes itself. */
export class Fault extends Error {}

const sha256 = (bytes: Buffer | string): string => createHash('sha256').update(bytes).digest('hex');
const short = (text: string): string => sha256(text).slice(0, 16);
const ENTRIES = `/v1/entries/${short('solution')}/${short('context')}`;
const ATTEMPTS = 4;
/** Over the rate, not ready, and over a quota. */
const EXPECTED_REFUSALS = [429, 503, 507];

export class Client {
  /** `statuses` counts the answers, with 0 for a broken connection. */
  constructor(
    private readonly urls: readonly string[],
    private readonly token: string,
    private readonly statuses: Map<number, number>,
  ) {}

  /** Each try goes to any replica, as through a load balancer. */
  async call(path: string, body?: object): Promise<Buffer> {
    for (let attempt = 1; ; attempt++) {
      const { status, bytes } = await fetch(this.urls[randomInt(this.urls.length)] + path, {
        method: body ? 'POST' : 'GET',
        headers: { authorization: `Bearer ${this.token}` },
        body: Buffer.isBuffer(body) ? body : JSON.stringify(body),
      })
        .then(async (answer) => ({ status: answer.status, bytes: Buffer.from(await answer.arrayBuffer()) }))
        .catch(() => ({ status: 0, bytes: Buffer.alloc(0) }));
      this.statuses.set(status, (this.statuses.get(status) ?? 0) + 1);
      if (status >= 200 && status < 300) return bytes;
      if (status !== 0 && !EXPECTED_REFUSALS.includes(status)) throw new Fault(`${path} got ${status}: ${bytes}`);
      if (attempt === ATTEMPTS) throw new Error(`${path} got ${status}.`);
      await sleep(1000);
    }
  }

  async lookUp(): Promise<Offer> {
    return JSON.parse(String(await this.call(ENTRIES)));
  }

  /** Gives the entry if the server acknowledged it. Its record lists its files, so a reader can tell if it is whole. */
  async save(project: number, sizes: number[]): Promise<WireEntry | undefined> {
    const files = sizes.map((size) => randomBytes(size));
    const blobs = files.map(sha256);
    const record = Buffer.from(JSON.stringify(blobs));
    const name = `${short('context')}-${short(String(record))}`;
    const entry = { shelf: short(String(project)), name, state: { record: sha256(record), blobs } };
    const { label } = await this.lookUp();
    const batch = [record, ...files].flatMap((bytes) => [batchHeader(sha256(bytes), bytes.length), bytes]);
    await this.call('/v1/blobs/upload', Buffer.concat(batch));
    const { saved } = JSON.parse(String(await this.call(ENTRIES, { label, entries: [entry] })));
    return saved === 1 ? entry : undefined;
  }

  /** Downloads an entry that was offered. False if it has been evicted since. */
  async check(entry: WireEntry): Promise<boolean> {
    const { record, blobs } = entry.state;
    const arrived = new Map<string, Buffer>();
    const batch = await this.call('/v1/blobs/download', { digests: [record, ...blobs] });
    try {
      for await (const { digest, chunks } of readBatch(Readable.from([batch])))
        arrived.set(digest, await collect(chunks));
    } catch (error) {
      throw new Fault(`A download ended well, but is malformed: ${error}`);
    }
    for (const [digest, bytes] of arrived) if (sha256(bytes) !== digest) throw new Fault(`${digest} is damaged.`);
    if ([record, ...blobs].every((digest) => arrived.has(digest))) {
      if (String(arrived.get(record)) !== JSON.stringify(blobs))
        throw new Fault(`${keyOf(entry)} is not as it was saved.`);
      return true;
    }
    const isStillOffered = (await this.lookUp()).entries.some((each) => keyOf(each) === keyOf(entry));
    if (isStillOffered) throw new Fault(`${keyOf(entry)} is offered, and served in part.`);
    return false;
  }
}
