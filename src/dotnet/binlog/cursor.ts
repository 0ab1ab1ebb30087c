export class UnreadableLogError extends Error {}

/** Reads .NET BinaryWriter values from one record, never past its end. */
export class Cursor {
  constructor(
    private readonly bytes: Buffer,
    public offset: number,
    private readonly end: number,
  ) {}

  private claim(length: number): number {
    const start = this.offset;
    if (start + length > this.end) throw new UnreadableLogError('a record ends too early');
    this.offset += length;
    return start;
  }

  boolean(): boolean {
    return this.bytes[this.claim(1)] !== 0;
  }

  integer(): number {
    let value = 0;
    for (let shift = 0; shift < 35; shift += 7) {
      const byte = this.bytes[this.claim(1)] as number;
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    throw new UnreadableLogError('a number is too long');
  }

  /** A length prefix. Each element takes at least a byte, so a damaged one cannot cause a huge allocation. */
  count(): number {
    const count = this.integer();
    if (count < 0 || count > this.end - this.offset) throw new UnreadableLogError('a list is longer than its record');
    return count;
  }

  /** A DateTime, as milliseconds since the year 1 in the writer's time zone. */
  time(): number {
    const start = this.claim(8);
    const ticks = this.bytes.readUInt32LE(start + 4) * 2 ** 32 + this.bytes.readUInt32LE(start);
    this.integer();
    return ticks / 10_000;
  }
}
