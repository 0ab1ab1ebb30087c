import { isFile, readText, writeAtomically } from '../workspace/files.js';
import type { CacheEntry, LocalStore } from './local-store.js';
import { originOf } from './server/working-copy.js';

/** A stale project's records are read from every lender, so the list is short. */
const MOST_LENDERS = 8;

/** The other solutions and projects that were built in this checkout, whose records may serve this one too. */
export class Lenders {
  private readonly file: string;
  private others: string[] | undefined;

  constructor(
    private readonly store: LocalStore,
    workspace: string,
    private readonly solution: string,
    /** The labels of the refs that a server lets this run read. */
    private readonly readableLabels: ReadonlySet<string>,
  ) {
    this.file = store.workspaceFile(workspace, 'entries.txt');
  }

  /** The lenders' cache entries for one owner and context, most recently used first. */
  entries(owner: string, context: string): CacheEntry[] {
    this.others ??= this.read().filter((each) => each !== this.solution);
    return this.others
      .flatMap((solution) => this.store.entries({ solution, owner }))
      .filter((entry) => entry.context === context && this.mayRead(entry))
      .sort((a, b) => b.usedAt - a.usedAt);
  }

  /** Offers this solution's records to later runs. */
  join(): void {
    const listed = this.read();
    if (listed[0] === this.solution) return;
    writeAtomically(this.file, [...new Set([this.solution, ...listed])].slice(0, MOST_LENDERS + 1).join('\n'));
  }

  /** A download drops unreadable entries only from its own solution's shelves, so a lender's are checked here. */
  private mayRead(entry: CacheEntry): boolean {
    const origin = originOf(entry);
    return origin === undefined || this.readableLabels.has(origin.label ?? '');
  }

  private read(): string[] {
    return isFile(this.file) ? readText(this.file).split('\n') : [];
  }
}
