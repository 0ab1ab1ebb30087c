// Reads the events that the .NET runtime writes when EventPipe is on, in the NetTrace format, version 4.
//
// The file is a series of objects, each with a type's name. Those that matter are blocks of events. An event gives only
// the header fields that differ from the last one's, and names its kind by a number that an earlier block defined.
import { closeSync, openSync, readSync } from 'node:fs';
import { UnreadableTraceError } from '../../dotnet/trace/syntax.js';

export interface RuntimeEvent {
  name: string;
  thread: number;
  /** In seconds, by a clock that all processes share. */
  time: number;
  /** The event's first field, taken for a string. */
  text: string;
}

const HEADER = 'Nettrace\x14\0\0\0!FastSerialization.1';
const Tag = { End: 1, BeginObject: 5, EndObject: 6 } as const;
const Has = { Kind: 1, Sequence: 2, Thread: 4, Stack: 8, Activity: 16, RelatedActivity: 32, Size: 128 } as const;
const TRACE_BYTES = 48;
const LONGEST_BLOCK = 16 * 1024 * 1024;
const MOST_KINDS = 10_000;

/** Gives the next `length` bytes, or fewer at the end. */
export type Source = (length: number) => Buffer;

/** Throws UnreadableTraceError, also if the process was ended before it had written all. */
export function readNetTrace(file: string, onEvent: (event: RuntimeEvent) => void): void {
  const descriptor = openSync(file, 'r');
  try {
    parseNetTrace((length) => {
      const bytes = Buffer.alloc(length);
      return bytes.subarray(0, readSync(descriptor, bytes));
    }, onEvent);
  } finally {
    closeSync(descriptor);
  }
}

export function parseNetTrace(source: Source, onEvent: (event: RuntimeEvent) => void): void {
  let offset = 0;
  const take = (length: number): Buffer => {
    if (length > LONGEST_BLOCK) throw new UnreadableTraceError('a block is too long');
    const bytes = source(length);
    if (bytes.length < length) throw new UnreadableTraceError('it was cut short');
    offset += length;
    return bytes;
  };
  if (take(HEADER.length).toString('latin1') !== HEADER) throw new UnreadableTraceError('its format is not known');
  const names = new Map<number, string>();
  let ticksPerSecond = 1;
  for (let tag = take(1)[0]; tag !== Tag.End; tag = take(1)[0]) {
    if (tag !== Tag.BeginObject) throw new UnreadableTraceError('an object has no start');
    // The type is an object too: two tags, two versions, and its name.
    const type = take(take(14).readUInt32LE(10) + 1)
      .toString('latin1')
      .slice(0, -1);
    if (type === 'Trace') ticksPerSecond = Number(take(TRACE_BYTES).readBigUInt64LE(24));
    else {
      const size = take(4).readUInt32LE(0);
      take(-offset & 3);
      const block = take(size);
      for (const { kind, thread, ticks, payload } of /^(Metadata|Event)Block$/.test(type) ? eventsIn(block) : []) {
        if (type === 'MetadataBlock') define(payload, names);
        else onEvent({ name: names.get(kind) ?? '', thread, time: ticks / ticksPerSecond, text: textAt(payload, 0) });
      }
    }
    if (take(1)[0] !== Tag.EndObject) throw new UnreadableTraceError('an object has no end');
  }
}

/** A definition is a number, the provider's name, the event's id, and the event's name. */
function define(payload: Buffer, names: Map<number, string>): void {
  if (payload.length < 4 || names.size > MOST_KINDS) throw new UnreadableTraceError('an event is badly defined');
  names.set(payload.readUInt32LE(0), textAt(payload, 4 + 2 * (textAt(payload, 4).length + 1) + 4));
}

function textAt(bytes: Buffer, start: number): string {
  return bytes.toString('utf16le', start).split('\0', 1)[0] ?? '';
}

function* eventsIn(block: Buffer): Generator<{ kind: number; thread: number; ticks: number; payload: Buffer }> {
  const isCompressed = block.length >= 4 && (block.readUInt16LE(2) & 1) === 1;
  if (!isCompressed) throw new UnreadableTraceError('its format is not known');
  let offset = block.readUInt16LE(0);
  const skip = (length: number): number => {
    offset += length;
    if (offset > block.length) throw new UnreadableTraceError('an event ends too early');
    return offset - length;
  };
  const number = (): bigint => {
    let value = 0n;
    for (let shift = 0n; shift < 70n; shift += 7n) {
      const byte = block[skip(1)] ?? 0;
      value |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    throw new UnreadableTraceError('a number is too long');
  };
  let [kind, thread, size, ticks] = [0, 0, 0, 0n];
  while (offset < block.length) {
    const flags = block[skip(1)] ?? 0;
    if (flags & Has.Kind) kind = Number(number());
    if (flags & Has.Sequence) for (let field = 0; field < 3; field++) number();
    if (flags & Has.Thread) thread = Number(number());
    if (flags & Has.Stack) number();
    // Threads' events are not in order, so a difference in ticks may be negative.
    ticks = BigInt.asUintN(64, ticks + number());
    skip((flags & Has.Activity ? 16 : 0) + (flags & Has.RelatedActivity ? 16 : 0));
    if (flags & Has.Size) size = Number(number());
    yield { kind, thread, ticks: Number(ticks), payload: block.subarray(skip(size), offset) };
  }
}
