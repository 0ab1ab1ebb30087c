// What counts as the same file in two builds. Nothing here uses the product, whose faults would then hide themselves.
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { unzipSync } from 'fflate';

/** Two clean builds differ in these files, which hold file times. */
const UNREPEATABLE = /\.GenerateResource\.cache$|\.dswa\.cache\.json$|\.json\.cache$/;
const FILE_TIME = /"(Last-Modified",\s*"Value|LastWriteTime|Hash)":\s*"[^"]*"|<LastWriteTime>[^<]*/g;
/** NuGet gives one file of a package a random name, and names that in another. */
const RANDOM_IN_PACKAGE = /\.psmdcp$|^_rels\//;
export const PACKAGE = /\.s?nupkg$/;

export const shortHash = (bytes, length = 12) => createHash('sha256').update(bytes).digest('hex').slice(0, length);

function comparableBytes(path) {
  if (/staticwebassets.*\.(json|props)$/.test(path)) return readFileSync(path, 'utf8').replace(FILE_TIME, '');
  // The order of this list follows which references were built in the same run.
  if (path.endsWith('FileListAbsolute.txt')) return readFileSync(path, 'utf8').split('\n').sort().join();
  if (!PACKAGE.test(path)) return readFileSync(path);
  const entries = Object.entries(
    unzipSync(readFileSync(path), { filter: ({ name }) => !RANDOM_IN_PACKAGE.test(name) }),
  );
  return entries
    .map(([name, bytes]) => `${name} ${shortHash(bytes)}`)
    .sort()
    .join();
}

/** A file's hash, and whether it can be run. */
export function fingerprint(path) {
  const hash = UNREPEATABLE.test(path) ? 'present' : shortHash(comparableBytes(path));
  return statSync(path).mode & 0o100 ? `${hash} executable` : hash;
}

/** Where a stream of the metadata starts (ECMA-335, II.24.2.2), or undefined. */
function streamAt(text, bytes, name) {
  const root = text.indexOf('BSJB');
  const header = root < 0 ? -1 : text.indexOf(`${name}\0`, root);
  return header < 0 ? undefined : root + bytes.readUInt32LE(header - 8);
}

const endsOf = (text, pattern) => [...text.matchAll(pattern)].map((match) => match.index + match[0].length);

/** A portable PDB lists each reference's time, size and module id, and has an id that is a hash of all that. */
function idsInSymbols(text, bytes) {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: A name, no aliases, and the flag of an assembly.
  const references = endsOf(text, /\w\.dll\0\0\x01/g);
  return [[streamAt(text, bytes, '#Pdb'), 20], ...references.map((start) => [start, 24])];
}

/** An assembly holds its PDB's id and checksum, and a time and a module id that are a hash of all that. */
function idsInAssembly(text, bytes) {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: The version and type of a portable PDB's debug entry.
  const debugEntries = endsOf(text, /\0\x01MP\x02\0\0\0/g);
  return [
    [bytes.readUInt32LE(0x3c) + 8, 4],
    [streamAt(text, bytes, '#GUID'), 16],
    ...debugEntries.map((end) => [end - 12, 4]),
    ...endsOf(text, /RSDS/g).map((start) => [start, 16]),
    ...endsOf(text, /\.pdb\0SHA256\0/g).map((start) => [start, 32]),
  ];
}

/** A hash of every byte of an assembly or a PDB, but for the ids that tell which builds of its references it saw. */
export function hashLessReferenceIds(original) {
  const bytes = Buffer.from(original);
  const text = bytes.toString('latin1');
  const ids = text.startsWith('BSJB') ? idsInSymbols : text.startsWith('MZ') ? idsInAssembly : () => [];
  for (const [start, length] of ids(text, bytes))
    if (start !== undefined) bytes.subarray(start, start + length).fill(0);
  return shortHash(bytes);
}
