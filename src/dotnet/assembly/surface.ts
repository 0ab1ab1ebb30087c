import { createHash } from 'node:crypto';
import { type Assembly, withAssembly } from './metadata.js';
import { columnsOf, TABLE_NAMES, type TableName, targetsOf } from './schema.js';

const FILE_VERSION = 'System.Reflection.AssemblyFileVersionAttribute';
const INFORMATIONAL_VERSION = 'System.Reflection.AssemblyInformationalVersionAttribute';
const TARGET_FRAMEWORK = 'System.Runtime.Versioning.TargetFrameworkAttribute';

/** A reference assembly's metadata and resources, less the stamps. Undefined if it cannot be read. */
export function hashApi(bytes: Buffer, commit: string): string | undefined {
  return withAssembly(bytes, (assembly) => hashMetadata(assembly, (text) => (commit ? text.replaceAll(commit, '') : text)));
}

/**
 * What reference resolution and `deps.json` take from an assembly: its name, its versions and what it refers to.
 * References into the runtime are left out, since they are never copied and any method body may add one.
 */
export function hashIdentity(bytes: Buffer, runtimeAssemblies: ReadonlySet<string>): string | undefined {
  return withAssembly(bytes, (assembly) => {
    const own = [...assembly.rows('Assembly')].map((row) => describeRow(assembly, 'Assembly', row));
    const references = [...assembly.rows('AssemblyRef')]
      .filter((row) => !runtimeAssemblies.has(assembly.text(row[6])))
      .map((row) => describeRow(assembly, 'AssemblyRef', row));
    const attributes = [...assembly.rows('CustomAttribute')]
      .filter((row) => [FILE_VERSION, TARGET_FRAMEWORK].includes(assemblyAttributeName(assembly, row) ?? ''))
      .map((row) => assembly.blob(row[2]).toString('latin1'));
    const files = [...assembly.rows('File')].map((row) => assembly.text(row[1]));
    const parts = [assembly.header[0], own, references.sort(), attributes.sort(), files];
    return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
  });
}

/**
 * Hashes every table with heap entries in place of their offsets, so that a stamp of another length moves nothing.
 * `unstamp` is applied to the values of the assembly's own attributes.
 */
export function hashMetadata(assembly: Assembly, unstamp: (text: string) => string): string {
  const hash = createHash('sha256').update(assembly.header.join()).update(assembly.resources);
  for (const table of TABLE_NAMES) {
    hash.update(table);
    for (const row of assembly.rows(table)) {
      const attribute = table === 'CustomAttribute' ? assemblyAttributeName(assembly, row) : undefined;
      if (attribute === FILE_VERSION || attribute === INFORMATIONAL_VERSION) continue;
      const description = describeRow(assembly, table, row);
      hash.update(attribute === undefined ? description : unstamp(description));
    }
  }
  return hash.digest('hex').slice(0, 32);
}

/** The only GUIDs in these tables are the module's, which are stamps; addresses are layout. */
function describeRow(assembly: Assembly, table: TableName, row: number[]): string {
  return JSON.stringify(
    columnsOf(table).map((column, index) => {
      if (column === 'string') return assembly.text(row[index]);
      if (column === 'blob') return assembly.blob(row[index]).toString('latin1');
      return column === 'guid' || column === 'rva' ? 0 : row[index];
    }),
  );
}

/** The type of a custom attribute that is on the assembly itself; empty if the assembly defines that type. */
function assemblyAttributeName(assembly: Assembly, [parent, attributeConstructor]: number[]): string | undefined {
  if (decode('HasCustomAttribute', parent).table !== 'Assembly') return undefined;
  const member = decode('CustomAttributeType', attributeConstructor);
  if (member.table !== 'MemberRef') return '';
  const type = decode('MemberRefParent', assembly.row('MemberRef', member.row)[0]);
  if (type.table !== 'TypeRef') return '';
  const [, name, namespace] = assembly.row('TypeRef', type.row);
  return `${assembly.text(namespace)}.${assembly.text(name)}`;
}

function decode(column: string, value = 0): { table: string | undefined; row: number } {
  const { tables, tagBits } = targetsOf(column);
  return { table: tables[value & ((1 << tagBits) - 1)], row: value >>> tagBits };
}
