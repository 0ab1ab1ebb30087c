import { createHash } from 'node:crypto';
import { RESOURCE_DIRECTORY, sectionsOf, slice, unlessDamaged } from './metadata.js';

const VERSION_RESOURCE = 16;
const IS_DIRECTORY = 0x80000000;
/** Resources are filed by type, name and language. */
const LEVELS = 3;
const MOST_RESOURCES = 10_000;

/**
 * A native Windows program, less its version resource, which a launcher takes from its assembly with the stamps in it.
 * Undefined for any other file.
 */
export function hashLessVersion(bytes: Buffer): string | undefined {
  if (bytes.toString('latin1', 0, 2) !== 'MZ') return undefined;
  return unlessDamaged(() => {
    const { sections, directories } = sectionsOf(bytes);
    const start = bytes.readUInt32LE(directories + RESOURCE_DIRECTORY * 8);
    const holder = sections.find(({ address }) => address === start);
    if (!holder) return undefined;
    const hash = createHash('sha256');
    for (const section of sections) if (section !== holder) hash.update(section.data);
    // A single-file application follows the last section.
    hash.update(
      bytes.subarray(Math.max(...sections.map(({ data }) => data.byteOffset - bytes.byteOffset + data.length))),
    );

    const { data } = holder;
    let count = 0;
    const visit = (table: number, level: number): void => {
      const entries = data.readUInt16LE(table + 12) + data.readUInt16LE(table + 14);
      for (let entry = table + 16; entry < table + 16 + entries * 8; entry += 8) {
        const [id, target] = [data.readUInt32LE(entry), data.readUInt32LE(entry + 4)];
        if (++count > MOST_RESOURCES || level > LEVELS) throw new RangeError('the resources have no end');
        if (level === 1 && id === VERSION_RESOURCE) continue;
        hash.update(`${level} ${id < IS_DIRECTORY ? id : 'named'} `);
        if (target >= IS_DIRECTORY) visit(target - IS_DIRECTORY, level + 1);
        else hash.update(slice(data, Math.max(0, data.readUInt32LE(target) - start), data.readUInt32LE(target + 4)));
      }
    };
    visit(0, 1);
    return hash.digest('hex');
  });
}
