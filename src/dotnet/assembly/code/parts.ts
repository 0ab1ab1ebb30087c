// An assembly as parts that a process can depend on one by one. Recording and checking both measure them here.
import { hashText, hashValue } from '../../../workspace/hash.js';
import { memo } from '../../../workspace/memo.js';
import { type Assembly, compressedAt } from '../metadata.js';
import { ownedBy, ownerOf } from '../owners.js';
import type { Documents } from '../pdb.js';
import { Declarations, isGenerated } from './declarations.js';
import { type Block, Layout } from './layout.js';
import { readable, Words } from './words.js';

export const PART_KINDS = [
  'method', // a method's body, with the declarations of its lambdas
  'lines', // where that body is in the sources
  'layout', // what decides how a coverage tool counts that body, wherever it is
  'type', // a type's declaration
  'whole type', // the same, with what the compiler added for its methods' bodies
  'presence', // that a type is there
  'names', // the list of the `public` types, the `declared` ones, or `all`
  'outline', // what the assembly says of itself, with `all references` or only those beyond the framework
] as const;

/** `type` is a full name, or which list of names. `method` tells one method of that type from the others. */
export type Part = [kind: (typeof PART_KINDS)[number], type: string, method: string];

const VISIBILITY = 7;
const [PUBLIC, NESTED_PUBLIC] = [1, 2];

/** Throws RangeError for a damaged assembly. */
export class Parts {
  /** Each type's row by its full name, less the module's own. */
  readonly types = new Map<string, number>();
  private readonly words: Words;
  private readonly declarations: Declarations;
  private readonly methods = new Map<number, Map<string, number>>();
  private readonly surroundings = new Map<number, string>();
  private knownLayout: Layout | undefined;

  /** `documents` gives what the assembly's PDB says. */
  constructor(
    readonly assembly: Assembly,
    private readonly documents: () => Documents | undefined,
  ) {
    this.words = new Words(assembly);
    this.declarations = new Declarations(assembly, this.words);
    for (let row = 2; row <= assembly.count('TypeDef'); row++) this.types.set(this.typeName(row), row);
    if (this.types.size < assembly.count('TypeDef') - 1) throw new RangeError('two types have one name');
  }

  typeName(row: number): string {
    return row === 1 ? '' : this.words.signatures.token('TypeDef', row).text;
  }

  /** The method's name, and then what tells it from its overloads. */
  methodName(row: number): string {
    const [, , , name, signature] = this.assembly.row('MethodDef', row);
    return `${this.assembly.text(name)} ${hashText(this.words.signatures.member(signature).text)}`;
  }

  /** Whether other assemblies can see a type. */
  isPublic(row: number): boolean {
    const visibility = (this.assembly.row('TypeDef', row)[0] ?? 0) & VISIBILITY;
    const outer = this.words.signatures.outerOf(row);
    return outer ? visibility === NESTED_PUBLIC && this.isPublic(outer) : visibility === PUBLIC;
  }

  /** Empty if the assembly has no such part. */
  measure(part: Part): string {
    const description = this.describe(part);
    return description === undefined ? '' : hashValue(description);
  }

  /** The names, signatures, attributes and strings in a part. */
  wordsOf(part: Part): string[] {
    const flatten = (value: unknown): string[] =>
      Array.isArray(value) ? value.flatMap(flatten) : typeof value === 'string' ? [readable(value)] : [];
    return flatten(this.describe(part));
  }

  /** The blocks of lines that a method is on. */
  blocksOf(type: string, method: string): Block[] {
    return this.layout.blocksOf(this.methodsOf(this.types.get(type) ?? 1).get(method) ?? 0);
  }

  private describe([kind, type, method]: Part): unknown {
    if (kind === 'outline') return this.declarations.outline(type !== '');
    if (kind === 'names') {
      const isListed = ([name, row]: [string, number]): boolean =>
        type === 'public' ? this.isPublic(row) : type === 'all' || !isGenerated(name);
      return [...this.types].filter(isListed).map(([name]) => name);
    }
    const row = type === '' ? 1 : this.types.get(type);
    if (row === undefined) return undefined;
    if (kind === 'presence') return true;
    if (kind === 'type' || kind === 'whole type') return this.declarations.type(row, kind !== 'type');
    const found = this.methodsOf(row).get(method);
    if (found === undefined) return undefined;
    if (kind === 'lines') return this.linesOf(found);
    if (kind === 'layout') return [this.layout.shapeOf(found), this.surroundingsOf(row)];
    const body = this.words.body(found);
    return [body, this.declarations.functionsIn(body)];
  }

  private get layout(): Layout {
    const nameOf = (row: number): string =>
      `${this.typeName(ownerOf(this.assembly, 'MethodDef', row))} ${this.methodName(row)}`;
    this.knownLayout ??= new Layout(this.symbols, nameOf);
    return this.knownLayout;
  }

  /**
   * An attribute on a type around a method can leave it out of coverage. Coverlet also drops a whole class of lambdas from
   * its report if any of them has a branch.
   */
  private surroundingsOf(type: number): string {
    return memo(this.surroundings, type, () => {
      const outer = this.words.signatures.outerOf(type);
      const lambdas = this.typeName(type).includes('<>c') ? ownedBy(this.assembly, 'MethodDef', type) : [];
      const around = outer ? [this.declarations.type(outer, false), this.surroundingsOf(outer)] : [];
      return hashValue([around, lambdas.map((row) => this.words.body(row))]);
    });
  }

  private get symbols(): Documents {
    const documents = this.documents();
    if (!documents) throw new RangeError('its PDB cannot be read');
    return documents;
  }

  private methodsOf(type: number): Map<string, number> {
    return memo(this.methods, type, () => {
      const rows = ownedBy(this.assembly, 'MethodDef', type);
      const named = new Map(rows.map((row) => [this.methodName(row), row]));
      if (named.size < rows.length) throw new RangeError('two methods have one signature');
      return named;
    });
  }

  private linesOf(method: number): unknown {
    const documents = this.symbols;
    const [source, points] = documents.lines[method - 1] ?? [];
    // The points start with the row of the method's locals. A method with several sources names them by their rows.
    const lines = points?.length ? points.toString('hex', compressedAt(points, 0).size) : '';
    return [source || (lines && [...documents.checksums.keys()]), lines];
  }
}
