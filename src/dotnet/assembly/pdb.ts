import { inflateRawSync } from 'node:zlib';
import { LIMITS } from '../../model/limits.js';
import { blobAt, compressedAt, streamsOf, unlessDamaged } from './metadata.js';

const DOCUMENT_TABLE = 0x30n;

/** What a portable PDB says of the sources. */
export interface Documents {
  /** Each source, with its checksum. */
  checksums: Map<string, string>;
  /** For each method, its source, or none if it has several; and which lines its instructions come from. */
  lines: [source: string, points: Buffer][];
}

/** Undefined for any file but a portable PDB. */
export function documentsOf(bytes: Buffer): Documents | undefined {
  return unlessDamaged(() => {
    const streams = streamsOf(bytes);
    const [tables, blobs] = [streams.get('#~'), streams.get('#Blob')];
    if (!tables || !blobs || !streams.has('#Pdb')) return undefined;
    const present = tables.readBigUInt64LE(8);
    const documents: Documents = { checksums: new Map(), lines: [] };
    // A PDB's tables start with the Document table, and the methods' table follows it.
    if ((present & ((2n << DOCUMENT_TABLE) - 1n)) !== 1n << DOCUMENT_TABLE) return documents;
    const [guid, blob] = [tables.readUInt8(6) & 2 ? 4 : 2, tables.readUInt8(6) & 4 ? 4 : 2];
    const names: string[] = [];
    let offset = 24 + 4 * present.toString(2).replaceAll('0', '').length;
    for (; names.length < tables.readUInt32LE(24); offset += 2 * (guid + blob)) {
      const name = documentName(blobAt(blobs, tables.readUIntLE(offset, blob)), blobs);
      documents.checksums.set(
        name,
        blobAt(blobs, tables.readUIntLE(offset + blob + guid, blob)).toString('hex', 0, 64),
      );
      names.push(name);
    }
    const [methods, index] = [
      present & (2n << DOCUMENT_TABLE) ? tables.readUInt32LE(28) : 0,
      names.length > 0xffff ? 4 : 2,
    ];
    for (; documents.lines.length < methods; offset += index + blob) {
      const source = names[tables.readUIntLE(offset, index) - 1] ?? '';
      documents.lines.push([source, blobAt(blobs, tables.readUIntLE(offset + index, blob))]);
    }
    return documents;
  });
}

/** The lines that the instructions from an offset on come from. Both are 0 for code that the compiler added. */
export interface SequencePoint {
  offset: number;
  source: string;
  first: number;
  last: number;
}

/** For each method. Throws RangeError for a damaged PDB. */
export function sequencePointsOf({ checksums, lines }: Documents): SequencePoint[][] {
  const sources = [...checksums.keys()];
  return lines.map(([only, bytes]) => {
    let at = 0;
    const next = (isSigned = false): number => {
      const { value, size } = compressedAt(bytes, at);
      at += size;
      // The sign is the lowest of 7, 14 or 29 bits.
      return isSigned ? (value >> 1) - (value & 1) * (size === 1 ? 2 ** 6 : size === 2 ? 2 ** 13 : 2 ** 28) : value;
    };
    const points: SequencePoint[] = [];
    if (bytes.length === 0) return points;
    next(); // the row of the method's locals
    let [source, offset, line] = [only || (sources[next() - 1] ?? ''), 0, 0];
    while (at < bytes.length) {
      const step = next();
      if (step === 0 && points.length > 0) {
        source = sources[next() - 1] ?? '';
        continue;
      }
      offset += step;
      const [height, width] = [next(), next()];
      const isHidden = height === 0 && width === 0;
      if (!isHidden) {
        line += next(line > 0);
        next(); // the column
      }
      points.push({ offset, source, first: isHidden ? 0 : line, last: isHidden ? 0 : line + height });
    }
    return points;
  });
}

/** A separator, then the index of each part of the path. */
function documentName(name: Buffer, blobs: Buffer): string {
  const parts: string[] = [];
  for (let offset = 1; offset < Math.min(name.length, 1024); ) {
    const { value, size } = compressedAt(name, offset);
    parts.push(blobAt(blobs, value).toString('utf8', 0, 1024));
    offset += size;
  }
  return parts.join('/');
}

/** The PDB that an assembly carries within it. Empty if it has none. */
export function embeddedPdbOf(assembly: Buffer): Buffer {
  for (let at = assembly.indexOf('MPDB'); at >= 0; at = assembly.indexOf('MPDB', at + 1)) {
    try {
      return inflateRawSync(assembly.subarray(at + 8), { maxOutputLength: LIMITS.blobBytes });
    } catch {
      // The same letters may be in a string or a resource.
    }
  }
  return Buffer.alloc(0);
}
