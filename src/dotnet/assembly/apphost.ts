import { createHash } from 'node:crypto';
import { RESOURCE_DIRECTORY, sectionsOf, slice, unlessDamaged } from './metadata.js';

const VERSION_RESOURCE = 16;
const IS_DIRECTORY = 0x80000000;
/** Resources are filed by type, name and language. */
const LEVELS = 3;
const MOST_RESOURCES = 10_000;

interface Resource {
  type: number;
  /** The resource's type, name and language. */
  key: string;
  /** A view of the file's own bytes. */
  data: Buffer;
}

/**
 * Hashes a native Windows program, less its version resource, which an apphost takes from its assembly with the stamps
 * in it. Undefined for any other file.
 */
export function hashLessVersion(bytes: Buffer): string | undefined {
  if (bytes.toString('latin1', 0, 2) !== 'MZ') return undefined;
  return unlessDamaged(() => {
    const { sections, tree, resources } = resourcesOf(bytes);
    if (!tree) return undefined;
    const hash = createHash('sha256');
    for (const { data } of sections) if (data !== tree) hash.update(data);
    // A single-file application follows the last section.
    hash.update(
      bytes.subarray(Math.max(...sections.map(({ data }) => data.byteOffset - bytes.byteOffset + data.length))),
    );
    for (const { type, key, data } of resources) if (type !== VERSION_RESOURCE) hash.update(key).update(data);
    return hash.digest('hex');
  });
}

/**
 * The apphost that the SDK would make from the assembly `now`, given the one that it made from `then`. It copies the
 * assembly's icon, manifest and version. Undefined if one of those came, went or changed in size, which moves the rest.
 */
export function apphostFor(now: Buffer, then: Buffer, apphost: Buffer): Buffer | undefined {
  return unlessDamaged(() => {
    const bytes = Buffer.from(apphost);
    const [before, after] = [resourcesOf(then).resources, resourcesOf(now).resources];
    const copies = resourcesOf(bytes).resources;
    if (before.length !== after.length) return undefined;
    for (const [index, { key, data }] of before.entries()) {
      const next = after[index];
      const copy = copies.find((each) => each.key === key && each.data.equals(data));
      if (!copy || next?.key !== key || next.data.length !== data.length) return undefined;
      next.data.copy(copy.data);
    }
    return bytes;
  });
}

function resourcesOf(bytes: Buffer): { sections: { data: Buffer }[]; tree?: Buffer; resources: Resource[] } {
  const { sections, directories } = sectionsOf(bytes);
  const start = bytes.readUInt32LE(directories + RESOURCE_DIRECTORY * 8);
  const tree = sections.find(({ address }) => address === start)?.data;
  const resources: Resource[] = [];
  if (!tree) return { sections, resources };
  let count = 0;
  const nameOf = (id: number): string => {
    if (id < IS_DIRECTORY) return String(id);
    const offset = id - IS_DIRECTORY;
    return `"${slice(tree, offset + 2, tree.readUInt16LE(offset) * 2).toString('utf16le')}"`;
  };
  const visit = (table: number, above: number[]): void => {
    const childCount = tree.readUInt16LE(table + 12) + tree.readUInt16LE(table + 14);
    for (let child = table + 16; child < table + 16 + childCount * 8; child += 8) {
      const [ids, target] = [[...above, tree.readUInt32LE(child)], tree.readUInt32LE(child + 4)];
      if (++count > MOST_RESOURCES || ids.length > LEVELS) throw new RangeError('the resources have no end');
      if (target >= IS_DIRECTORY) visit(target - IS_DIRECTORY, ids);
      else {
        const data = slice(tree, Math.max(0, tree.readUInt32LE(target) - start), tree.readUInt32LE(target + 4));
        resources.push({ type: ids[0] ?? 0, key: ids.map(nameOf).join(' '), data });
      }
    }
  };
  visit(0, []);
  return { sections, tree, resources };
}
