// An assembly's API, type by type, as the C# compiler sees it when it compiles a dependant.
//
// Nothing here depends on a row's number or on a method's body, so a private edit leaves the rest as it was. What is left
// out must be invisible to the compiler: test/rig/reach holds the cases in which hidden things show through.
import { memo } from '../../../workspace/memo.js';
import { type Assembly, compressedAt, withAssembly } from '../metadata.js';
import { decodeIndex } from '../surface.js';
import { type Detail, Details } from './details.js';
import { type ApiMember, hideIfCompilers, LEVELS, type Level, Members } from './members.js';
import { Signatures } from './signatures.js';

export interface ApiType {
  /** As in `Shop.Cart`1+Line`. */
  fullName: string;
  /** As source code says it. */
  name: string;
  namespace: string;
  level: Level;
  isValueType: boolean;
  /** The compiler may look the type up by its full name, as it does `IsExternalInit`. */
  wellKnown: boolean;
  /** The type's base, its interfaces, and the type that it is nested in. */
  supertypes: string[];
  /** Everything about the type but its members. */
  details: Detail[];
  members: ApiMember[];
}

export interface Api {
  isReferenceAssembly: boolean;
  /** The assembly's identity, attributes and forwarders. */
  details: Detail[];
  /** The assemblies that see its internals, in lower case. */
  friends: string[];
  /** Whether each namespace has a public type. A namespace with none can still be named, and hide a type's name. */
  namespaces: Map<string, boolean>;
  types: Map<string, ApiType>;
}

/** By the three bits of a type's flags that give its visibility. */
const LEVEL_OF_VISIBILITY: readonly Level[] = [1, 0, 0, 2, 0, 1, 1, 0];
const INTERFACE = 0x20;
/** This flag comes and goes with a static constructor. */
const BEFORE_FIELD_INIT = 0x100000;
const VALUE_TYPES = ['System.ValueType', 'System.Enum'];
const WELL_KNOWN = /^(System|Windows|Microsoft\.(CodeAnalysis|CSharp|VisualBasic))(\.|$)/;
/** A type named `_` or `nint` takes that word from the code, even where it is not accessible. */
const LIKE_A_KEYWORD = /^[a-z_]+$/;
/** The compiler also takes quotes and escapes in a friend's name. */
const PLAIN_NAME = /^[\p{L}\p{N}_. +-]*$/u;
const SERVICES = 'System.Runtime.CompilerServices';
const EMBEDDED = 'Microsoft.CodeAnalysis.EmbeddedAttribute';

/** Undefined if the bytes are no assembly, or have a form that this reader does not know. */
export function readApi(bytes: Buffer): Api | undefined {
  return withAssembly(bytes, (assembly) => {
    // The types of an assembly's other modules are not in this file.
    if (assembly.count('File') > 0) return undefined;
    const signatures = new Signatures(assembly);
    const details = new Details(assembly, signatures);
    const types = readTypes(assembly, signatures, details);
    const attributes = details.of('Assembly', 1);
    const friends = attributes
      .filter(({ attribute }) => attribute === `${SERVICES}.InternalsVisibleToAttribute`)
      .map(friendIn);
    if (!friends.every((name) => PLAIN_NAME.test(name))) return undefined;
    return {
      isReferenceAssembly: attributes.some(({ attribute }) => attribute === `${SERVICES}.ReferenceAssemblyAttribute`),
      details: [identityOf(assembly), ...attributes, ...details.of('Module', 1), ...forwardersOf(assembly, signatures)],
      friends,
      namespaces: namespacesOf(types),
      types: new Map(types.map((type) => [type.fullName, type])),
    };
  });
}

/** The attribute's first argument, less the public key. */
function friendIn({ bytes = Buffer.alloc(0) }: Detail): string {
  const { value: length, size } = compressedAt(bytes, 2);
  const [name = ''] = bytes.toString('utf8', 2 + size, 2 + size + length).split(',');
  return name.trim().toLowerCase();
}

function readTypes(assembly: Assembly, signatures: Signatures, details: Details): ApiType[] {
  const members = new Members(assembly, signatures, details);
  const interfaces = new Map<number, { type: Detail; attributes: readonly Detail[] }[]>();
  for (const [index, [owner = 0, type]] of [...assembly.rows('InterfaceImpl')].entries()) {
    const attributes = details.of('InterfaceImpl', index + 1);
    memo(interfaces, owner, () => []).push({ type: signatures.at('TypeDefOrRef', type), attributes });
  }
  const types = new Map<number, ApiType>();
  const folded = new Set<ApiType>();
  const typeAt = (row: number): ApiType =>
    memo(types, row, () => {
      const [flags = 0, nameIndex, namespaceIndex, extended] = assembly.row('TypeDef', row);
      const outerRow = signatures.outerOf(row);
      const outer = outerRow === undefined ? undefined : typeAt(outerRow);
      const name = assembly.text(nameIndex);
      const namespace = outer?.namespace ?? assembly.text(namespaceIndex);
      const fullName = signatures.token('TypeDef', row).text;
      const base = signatures.at('TypeDefOrRef', extended);
      const implemented = interfaces.get(row) ?? [];
      const own = details.of('TypeDef', row);
      const isEmbedded = !outer && own.some(({ attribute }) => attribute === EMBEDDED);
      const declared = LIKE_A_KEYWORD.test(name)
        ? LEVELS.public
        : hideIfCompilers(LEVEL_OF_VISIBILITY[flags & 7] ?? LEVELS.public, name);
      const level = isEmbedded ? LEVELS.compilers : (Math.max(declared, outer?.level ?? 0) as Level);
      const isValueType = VALUE_TYPES.includes(base.types[0] ?? '');
      const type: ApiType = {
        fullName,
        name: name.replace(/`\d+$/, ''),
        namespace,
        level,
        isValueType,
        wellKnown: WELL_KNOWN.test(namespace) && level <= LEVELS.internal,
        supertypes: [base, ...implemented.map((each) => each.type)]
          .flatMap((each) => each.types[0] ?? [])
          .concat(outer?.fullName ?? []),
        details: [
          { text: `type ${flags & ~BEFORE_FIELD_INIT} ${fullName}`, types: [] },
          base,
          ...implemented.flatMap((each) => [each.type, ...each.attributes]),
          ...own,
        ],
        members: members.of(row, { isValueType, isInterface: (flags & INTERFACE) !== 0 }),
      };
      if (outer && name.includes('<') && declared === LEVELS.public) folded.add(type);
      // A nested type's name hides any inherited member's.
      else
        outer?.members.push({
          name: type.name,
          level: declared,
          unnamed: false,
          extension: false,
          details: [{ text: `nested ${name}`, types: [] }],
        });
      return type;
    });
  for (let row = 1; row <= assembly.count('TypeDef'); row++) typeAt(row);

  // Extension blocks are public nested types that no source can name, so their members count as their class's own.
  for (const [row, type] of types) {
    if (!folded.has(type)) continue;
    let outerClass = row;
    while (folded.has(typeAt(outerClass))) outerClass = signatures.outerOf(outerClass) ?? 0;
    typeAt(outerClass).details.push(...type.details);
    typeAt(outerClass).members.push(...type.members.map((member) => ({ ...member, extension: true })));
  }
  return [...types.values()].filter((type) => !folded.has(type));
}

function identityOf(assembly: Assembly): Detail {
  const [, major, minor, build, revision, flags, key, name, culture] = assembly.row('Assembly', 1);
  const [machine, imageFlags] = assembly.header;
  const parts = [machine, imageFlags, major, minor, build, revision, flags, assembly.blob(key).toString('hex')];
  return { text: [...parts, assembly.text(name), assembly.text(culture)].join(' '), types: [] };
}

function forwardersOf(assembly: Assembly, signatures: Signatures): Detail[] {
  return Array.from(assembly.rows('ExportedType'), ([flags, , name, namespace, target]) => {
    const { table = '', row } = decodeIndex('Implementation', target);
    const to = table === 'AssemblyRef' ? signatures.token(table, row).text : row;
    return { text: `forward ${flags} ${assembly.text(namespace)}.${assembly.text(name)} ${to}`, types: [] };
  });
}

function namespacesOf(types: readonly ApiType[]): Map<string, boolean> {
  const namespaces = new Map<string, boolean>();
  for (const { namespace, level } of types)
    for (let name = namespace; name !== ''; name = name.slice(0, Math.max(0, name.lastIndexOf('.'))))
      namespaces.set(name, namespaces.get(name) === true || level === LEVELS.public);
  return namespaces;
}
