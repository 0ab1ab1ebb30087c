import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { setFlagsFromString } from 'node:v8';
import { createGunzip } from 'node:zlib';
import { Cursor, UnreadableLogError } from './cursor.js';
import { Decoder, Kind } from './decode.js';
import type { LogEvent } from './events.js';
import { follow } from './follow.js';

/** Records carry their length from version 18, but a task's single-valued parameters are logged as such only from 21. */
const OLDEST_VERSION = 21;
const NEWEST_KNOWN_VERSION = 28;
const FILE_HEADER_BYTES = 8;
/** A record opens with its kind and its length, of at most five bytes each. */
const RECORD_HEADER_BYTES = 10;
const MAX_RECORD_BYTES = 256 * 1024 * 1024;

/**
 * Streams a binary log's events to `visit`, as they are written if a `writer` is still at work.
 * Throws UnreadableLogError for a log that is damaged or unfinished.
 */
export async function readBinaryLog(
  file: string,
  visit: (event: LogEvent) => void,
  writer?: Promise<unknown>,
): Promise<void> {
  // Reading makes much garbage, and V8 would otherwise let the heap grow to four times what is in use.
  setFlagsFromString('--heap-growing-percent=30');
  const parser = new RecordParser(visit);
  const chunks = createGunzip({ chunkSize: 1 << 20 });
  // A failure of either stream also ends the iteration below, which reports it.
  pipeline(writer ? follow(file, writer) : createReadStream(file), chunks, () => undefined);
  try {
    for await (const chunk of chunks) parser.push(chunk as Buffer);
  } catch (error) {
    if (error instanceof Error && 'code' in error) throw new UnreadableLogError(error.message);
    throw error;
  }
  parser.finish();
}

class RecordParser {
  private decoder: Decoder | undefined;
  private pending: Buffer[] = [];
  private pendingBytes = 0;
  private neededBytes = FILE_HEADER_BYTES;
  private ended = false;

  constructor(private readonly visit: (event: LogEvent) => void) {}

  push(chunk: Buffer): void {
    if (this.ended) return;
    this.pending.push(chunk);
    this.pendingBytes += chunk.length;
    if (this.pendingBytes >= this.neededBytes) this.parse(false);
  }

  finish(): void {
    if (!this.ended && this.pendingBytes > 0) this.parse(true);
    if (!this.ended) throw new UnreadableLogError('it ends too early');
  }

  private parse(last: boolean): void {
    const bytes = Buffer.concat(this.pending);
    let offset = 0;
    if (!this.decoder) {
      if (bytes.length < FILE_HEADER_BYTES) return;
      checkVersion(bytes);
      this.decoder = new Decoder();
      offset = FILE_HEADER_BYTES;
    }
    this.neededBytes = RECORD_HEADER_BYTES;
    while (bytes.length - offset >= (last ? 1 : RECORD_HEADER_BYTES)) {
      const header = new Cursor(bytes, offset, bytes.length);
      const kind = header.integer();
      if (kind === Kind.EndOfFile) {
        this.ended = true;
        break;
      }
      const length = header.integer();
      if (length < 0 || length > MAX_RECORD_BYTES) throw new UnreadableLogError('a record has an impossible length');
      const end = header.offset + length;
      if (end > bytes.length) {
        this.neededBytes = end - offset;
        break;
      }
      if (kind === Kind.String) {
        this.decoder.addString(bytes.toString('utf8', header.offset, end));
      } else {
        const event = this.decoder.decode(kind, new Cursor(bytes, header.offset, end));
        if (event) this.visit(event);
      }
      offset = end;
    }
    this.pending = [bytes.subarray(offset)];
    this.pendingBytes = bytes.length - offset;
  }
}

function checkVersion(bytes: Buffer): void {
  const version = bytes.readInt32LE(0);
  if (version < OLDEST_VERSION)
    throw new UnreadableLogError(`its format, version ${version}, is older than ${OLDEST_VERSION}`);
  const oldestReader = bytes.readInt32LE(4);
  if (oldestReader > NEWEST_KNOWN_VERSION)
    throw new UnreadableLogError(`its format, version ${version}, needs a newer futd`);
}
