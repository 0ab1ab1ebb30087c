import { Signatures } from './api/signatures.js';
import { withAssembly } from './metadata.js';

/** What a compiled assembly shows of its code's use of others. */
export interface Uses {
  /** The names of the types and members that the assembly declares or refers to. Generated code is seen only here. */
  names: string[];
  /** The full names of the types that the assembly refers to. */
  types: string[];
  /** The types that the assembly's own types derive from or implement. */
  supertypes: string[];
  /** The namespaces of the types that the assembly declares or refers to, and their parent namespaces. */
  namespaces: string[];
}

const NAME_COLUMNS = { TypeRef: 1, TypeDef: 1, MemberRef: 1, Field: 1, MethodDef: 3, Property: 1, Event: 1 } as const;
const ACCESSOR = /^(get|set|add|remove)_/;

export function usesOf(bytes: Buffer): Uses | undefined {
  return withAssembly(bytes, (assembly) => {
    const signatures = new Signatures(assembly);
    const tables = Object.entries(NAME_COLUMNS) as [keyof typeof NAME_COLUMNS, number][];
    const indexes = tables.flatMap(([table, column]) => Array.from(assembly.rows(table), (row) => row[column]));
    const namespaces = (['TypeRef', 'TypeDef'] as const).flatMap((table) =>
      Array.from(assembly.rows(table), (row) => row[2]),
    );
    const supertypes = [
      ...Array.from(assembly.rows('TypeDef'), (row) => row[3]),
      ...Array.from(assembly.rows('InterfaceImpl'), (row) => row[1]),
    ];
    return {
      namespaces: [...new Set(namespaces)].flatMap((index) =>
        assembly
          .text(index)
          .split('.')
          .map((_, last, parts) => parts.slice(0, last + 1).join('.')),
      ),
      supertypes: supertypes.flatMap((index) => signatures.at('TypeDefOrRef', index).types[0] ?? []),
      names: [...new Set([...indexes, ...namespaces])]
        .flatMap((index) => assembly.text(index).split(/[.`]/))
        .flatMap((name) => [name, name.replace(ACCESSOR, '')]),
      types: Array.from({ length: assembly.count('TypeRef') }, (_, index) =>
        signatures.token('TypeRef', index + 1),
      ).flatMap(({ types }) => types),
    };
  });
}

export interface AssemblyNames {
  version: string | undefined;
  /** The assemblies that this one refers to, with their names in lower case. */
  used: { name: string; version: string }[];
}

export function namesOf(bytes: Buffer): AssemblyNames | undefined {
  return withAssembly(bytes, (assembly) => ({
    version: [...assembly.rows('Assembly')][0]?.slice(1, 5).join('.'),
    used: Array.from(assembly.rows('AssemblyRef'), (row) => ({
      name: assembly.text(row[6]).toLowerCase(),
      version: row.slice(0, 4).join('.'),
    })),
  }));
}

export interface Plugins {
  generator: boolean;
  analyzer: boolean;
}

/** The compiler runs only types that bear `[Generator]` or `[DiagnosticAnalyzer]`. An unreadable file may have both. */
export function pluginsIn(bytes: Buffer | undefined): Plugins {
  const names =
    bytes && withAssembly(bytes, (assembly) => Array.from(assembly.rows('TypeRef'), ([, name]) => assembly.text(name)));
  const mayUse = (attribute: string): boolean => names?.includes(attribute) ?? true;
  return { generator: mayUse('GeneratorAttribute'), analyzer: mayUse('DiagnosticAnalyzerAttribute') };
}
