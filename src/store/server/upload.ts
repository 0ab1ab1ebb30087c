import { LIMITS } from '../../model/limits.js';
import {
  BATCH_TYPE,
  batchHeader,
  digestList,
  digestsOf,
  type EntryId,
  entryList,
  keyOf,
  type RunStatistics,
  type Subject,
  saveAnswer,
  WIRE_LIMITS,
  type WireEntry,
} from '../../model/protocol.js';
import { batchesOf, sideBySide } from './batches.js';
import { type Connection, jsonCall } from './connection.js';
import type { WorkingCopy } from './working-copy.js';

/** What a run leaves to be uploaded. It is plain JSON and holds no secret. */
export interface PendingUpload {
  subject: Subject;
  /** The run's own label, and those of the refs that it read. */
  label: string;
  readLabels: string[];
  maxBlobBytes: number;
  /** Cache entries that are new, or that the server did not offer. They replace any of the same name. */
  unsent: EntryId[];
  /** Cache entries that the server offered. They are sent only if it has dropped them since. */
  used: EntryId[];
  /** After `--force`: the server hashes its copies, in place of trusting them. */
  verify: boolean;
  statistics?: RunStatistics;
}

const MiB = 1024 ** 2;
const BLOBS_PER_BATCH = 1000;
const BATCH_BYTES = 16 * MiB;
/** Entries are saved in rounds, so that an upload which is cut short leaves the earlier ones. */
const BATCH = { entries: 2000, blobBytes: 256 * MiB, jsonBytes: WIRE_LIMITS.jsonBytes / 2 };
const SAVE_ATTEMPTS = 3;

export const entriesPath = ({ solution, context }: Subject): string => `v1/entries/${solution}/${context}`;

/** Sends one upload: blobs first, and only those that the server lacks, then the entries that name them. */
export class Upload {
  /** The size of the blobs and records sent, before compression. */
  bytes = 0;
  private readonly records = new Map<string, Buffer>();
  private readonly unreadable = new Set<string>();

  constructor(
    private readonly connection: Connection,
    private readonly copy: WorkingCopy,
    private readonly pending: PendingUpload,
  ) {}

  /** Gives what was left out, if anything was. */
  async run(): Promise<string | undefined> {
    const { connection, pending } = this;
    const entries = [...pending.unsent, ...(await this.lostByServer())].flatMap((id) => this.load(id) ?? []);
    const limit = Math.min(pending.maxBlobBytes, LIMITS.blobBytes);
    const fitting = entries.filter((entry) => digestsOf(entry).every((digest) => this.sizeOf(digest) <= limit));
    for (const batch of batchesOf(fitting, BATCH.entries, 1, (entry) => this.shareOfBatch(entry)))
      await this.save(batch);
    if (pending.statistics) await connection.send(jsonCall('v1/runs', pending.statistics));

    if (fitting.length < entries.length) return `a file is larger than the limit of ${limit} bytes`;
    return this.unreadable.size > 0 ? 'a file in the cache folder is missing or damaged' : undefined;
  }

  private async lostByServer(): Promise<EntryId[]> {
    const { subject, used } = this.pending;
    const lost = new Set<string>();
    for (const entries of batchesOf(used, 50_000)) {
      const answer = await this.connection.json(jsonCall(`${entriesPath(subject)}/used`, { entries }), entryList);
      for (const id of answer.entries) lost.add(keyOf(id));
    }
    return used.filter((id) => lost.has(keyOf(id)));
  }

  private load(id: EntryId): WireEntry | undefined {
    const { label, readLabels } = this.pending;
    const found = this.copy.read(id);
    // Any other label means that a run on another ref has written over the entry since.
    if (!found || ![label, ...readLabels].includes(this.copy.labelOf(id) ?? '')) return undefined;
    this.records.set(found.state.record, found.record);
    return { ...id, state: found.state };
  }

  private sizeOf(digest: string): number {
    return this.records.get(digest)?.length ?? this.copy.blobSize(digest) ?? 0;
  }

  private shareOfBatch(entry: WireEntry): number {
    const bytes = digestsOf(entry).reduce((total, digest) => total + this.sizeOf(digest), 0);
    return Math.max(bytes / BATCH.blobBytes, JSON.stringify(entry).length / BATCH.jsonBytes);
  }

  private async save(batch: WireEntry[]): Promise<void> {
    const { connection, pending } = this;
    let missing: string[] = [];
    for (const digests of batchesOf(new Set(batch.flatMap(digestsOf)), WIRE_LIMITS.digestsPerRequest)) {
      const answer = await connection.json(
        jsonCall('v1/blobs/missing', { digests, verify: pending.verify }),
        digestList,
      );
      missing = missing.concat(answer.digests);
    }
    // Eviction may take a blob between the server saying that it has it and the entry being saved.
    for (let attempt = 1, entries = batch; attempt <= SAVE_ATTEMPTS; attempt++) {
      const lacking = new Set(missing);
      await this.sendBlobs([...new Set(entries.flatMap(digestsOf))].filter((digest) => lacking.has(digest)));
      entries = entries.filter((entry) => !digestsOf(entry).some((digest) => this.unreadable.has(digest)));
      const request = jsonCall(entriesPath(pending.subject), { label: pending.label, entries });
      ({ missing } = await connection.json(request, saveAnswer));
      if (missing.length === 0) return;
    }
    throw new Error('the server keeps evicting the files before they are all there');
  }

  private sendBlobs(digests: string[]): Promise<void> {
    const isLarge = (digest: string): boolean => this.sizeOf(digest) > WIRE_LIMITS.batchedBlobBytes;
    const small = digests.filter((digest) => !isLarge(digest));
    const batches = batchesOf(small, BLOBS_PER_BATCH, BATCH_BYTES, (digest) => this.sizeOf(digest));
    return sideBySide([
      // Large blobs go one at a time, since each is read whole into memory.
      async () => {
        for (const digest of digests.filter(isLarge)) await this.sendAlone(digest);
      },
      ...batches.map((batch) => () => this.sendBatch(batch)),
    ]);
  }

  private async sendAlone(digest: string): Promise<void> {
    const bytes = this.read(digest);
    const body = bytes && { bytes, type: 'application/octet-stream', compress: false };
    if (body) await this.connection.send({ method: 'PUT', path: `v1/blobs/${digest}`, body });
  }

  private sendBatch(digests: string[]): Promise<void> {
    const parts = digests.flatMap((digest) => {
      const bytes = this.read(digest);
      return bytes ? [batchHeader(digest, bytes.length), bytes] : [];
    });
    const body = { bytes: Buffer.concat(parts), type: BATCH_TYPE, compress: true };
    return this.connection.send({ method: 'POST', path: 'v1/blobs/upload', body });
  }

  private read(digest: string): Buffer | undefined {
    const bytes = this.records.get(digest) ?? this.copy.readBlob(digest);
    if (bytes) this.bytes += bytes.length;
    else this.unreadable.add(digest);
    return bytes;
  }
}
