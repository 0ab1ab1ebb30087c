import { posix } from 'node:path';
import * as z from 'zod/mini';
import type { Observer } from '../../inputs/observer.js';
import { foldersAbove } from '../../model/paths.js';
import { ABSENT } from '../../model/records.js';
import { isFile, readText, writeAtomically } from '../../workspace/files.js';
import type { Session } from '../session.js';

/** A path, its hash, and whether it is a report of the runner's. Older versions wrote only the first two. */
const entries = z.array(z.tuple([z.string(), z.string(), z.optional(z.boolean())]));
const FOLDER = 'folder';

/**
 * The files and folders that tests have left in this workspace, such as logs and reports. While unchanged, they are in
 * no key and no listing, so that a second run in one workspace hits as a fresh checkout would.
 */
export class Leftovers {
  private readonly known = new Map<string, { value: string; isResult: boolean }>();
  private readonly file: string;

  constructor(private readonly session: Pick<Session, 'roots' | 'cache' | 'look'>) {
    this.file = session.cache.store.workspaceFile(session.roots.paths.workspace, 'test-litter.json');
    try {
      for (const [path, value, isResult = false] of isFile(this.file)
        ? entries.parse(JSON.parse(readText(this.file)))
        : [])
        this.known.set(path, { value, isResult });
    } catch {
      // Without the list, tests only run more often.
    }
    // A folder that a checkout removed may be made again by any step.
    const { observer } = session.look();
    for (const path of this.known.keys()) if (!this.has(path, observer)) this.known.delete(path);
  }

  has(path: string, observer: Observer): boolean {
    return this.known.has(path) && this.known.get(path)?.value === contentsOf(path, observer);
  }

  all(observer: Observer): string[] {
    return [...this.known.keys()].filter((path) => this.has(path, observer));
  }

  /** All but the runners' reports. */
  litter(observer: Observer): string[] {
    return this.all(observer).filter((path) => !this.known.get(path)?.isResult);
  }

  /** The names of the leftovers in a folder. A folder that holds anything else is none. */
  namesIn(folder: string, observer: Observer): string[] {
    const isWhole = (path: string): boolean =>
      this.has(path, observer) && observer.listing.childrenIn(path).every(isWhole);
    return observer.listing
      .childrenIn(folder)
      .filter(isWhole)
      .map((path) => posix.basename(path));
  }

  /** Whether tests left a path, whatever has become of it since. */
  knows(path: string): boolean {
    return this.known.has(path);
  }

  /** `litter` may name folders. One that is there for the results counts as a result. */
  note({ results, litter = [] }: { results: readonly string[]; litter?: readonly string[] }): void {
    const { observer } = this.session.look();
    const holdingResults = new Set(results.flatMap(foldersAbove));
    for (const path of litter)
      this.known.set(path, {
        value: contentsOf(path, observer),
        isResult: holdingResults.has(path) || isInTestResults(path),
      });
    for (const path of results) this.known.set(path, { value: contentsOf(path, observer), isResult: true });
  }

  save(): void {
    const present = [...this.known].flatMap(([path, { value, isResult }]) =>
      value === ABSENT ? [] : [[path, value, isResult]],
    );
    if (present.length > 0 || isFile(this.file))
      this.session.cache.write(() => writeAtomically(this.file, JSON.stringify(present)));
  }
}

function contentsOf(path: string, observer: Observer): string {
  return observer.statsOf(path)?.isDirectory() ? FOLDER : observer.value('file', path);
}

export function isInTestResults(path: string): boolean {
  return /(^|\/)TestResults(\/|$)/.test(path);
}
