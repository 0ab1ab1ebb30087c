import { readFileSync } from 'node:fs';
import { type Part, Parts } from '../../../dotnet/assembly/code/parts.js';
import { Assembly } from '../../../dotnet/assembly/metadata.js';
import { type Documents, documentsOf, embeddedPdbOf } from '../../../dotnet/assembly/pdb.js';
import type { Observer } from '../../../inputs/observer.js';
import { isFile } from '../../../workspace/files.js';
import { memo } from '../../../workspace/memo.js';

const NO_SOURCES: Documents = { checksums: new Map(), lines: [] };
/** Test projects mostly load the same few libraries, and each parsed one holds its file in memory. */
const MOST_KEPT_BYTES = 48 * 1024 * 1024;

/** Parses the assemblies that a call's test runs load, each copy once. Throws RangeError for a damaged one. */
export class Assemblies {
  private readonly parsed = new Map<string, Parts>();
  private readonly measured = new Map<string, Map<string, string>>();
  private keptBytes = 0;

  constructor(readonly observer: Observer) {}

  partsOf(path: string): Parts {
    if (this.keptBytes > MOST_KEPT_BYTES) {
      this.parsed.clear();
      this.keptBytes = 0;
    }
    return memo(this.parsed, this.contentsOf(path), () => {
      const bytes = this.read(path);
      this.keptBytes += bytes.length;
      let documents: Documents | undefined;
      return new Parts(new Assembly(bytes), () => {
        documents ??= this.documentsOf(path);
        return documents;
      });
    });
  }

  measure(path: string, part: Part): string {
    const known = memo(this.measured, this.contentsOf(path), () => new Map());
    return memo(known, part.join('\0'), () => this.partsOf(path).measure(part));
  }

  read(path: string): Buffer {
    return readFileSync(this.observer.roots.locate(path));
  }

  /** An assembly's PDB. Empty if it has none. */
  symbolsOf(path: string): Buffer {
    const [pdb, isThere] = [besideOf(path, 'pdb'), (each: string) => isFile(this.observer.roots.locate(each))];
    return isThere(pdb) ? this.read(pdb) : embeddedPdbOf(isThere(path) ? this.read(path) : Buffer.alloc(0));
  }

  private contentsOf(path: string): string {
    return `${this.observer.contentsOf(path)} ${this.observer.contentsOf(besideOf(path, 'pdb'))}`;
  }

  private documentsOf(path: string): Documents | undefined {
    const symbols = this.symbolsOf(path);
    return symbols.length > 0 ? documentsOf(symbols) : NO_SOURCES;
  }
}

/** The path of an assembly's PDB or documentation. */
export function besideOf(assembly: string, extension: 'pdb' | 'xml'): string {
  return assembly.replace(/\w+$/, extension);
}
