import { posix } from 'node:path';
import type { Observer } from '../../../inputs/observer.js';
import { changedAt, isLink } from '../../../workspace/files.js';
import { hashValue } from '../../../workspace/hash.js';

/** Far too large to walk for each run. A change there is seen only by a trace. */
const UNSURVEYED = /(^|\/)node_modules$/;
const FOLDER = 'folder';
/** What is known of a file whose times were not asked for. */
const FILE = 'file';

/** What the workspace holds at one moment. A run's inputs are keyed by the survey that was made before it started. */
export class Survey {
  /** What each path is. Where a file's times were taken, a text that changes with the file. */
  private readonly entries = new Map<string, string>();
  private readonly walked = new Set<string>();
  private readonly contents = new Map<string, string>();

  /** `observer` must be new, since its listings are the survey's. `isTimed` says which files to take the times of. */
  constructor(
    readonly observer: Observer,
    isTimed: (path: string) => boolean,
  ) {
    const { listing, roots } = observer;
    const pending = ['.'];
    for (let folder = pending.pop(); folder !== undefined; folder = pending.pop()) {
      this.walked.add(folder);
      for (const path of listing.filesIn(folder)) {
        const stats = isTimed(path) ? observer.statsOf(path) : undefined;
        this.entries.set(path, stats ? [stats.size, stats.mode, stats.mtimeMs, changedAt(stats)].join() : FILE);
      }
      for (const path of listing.foldersIn(folder)) {
        this.entries.set(path, FOLDER);
        if (!UNSURVEYED.test(path) && !isLink(roots.locate(path))) pending.push(path);
      }
    }
  }

  has(path: string): boolean {
    return path === '.' || this.entries.has(path);
  }

  hasFolder(path: string): boolean {
    return path === '.' || this.entries.get(path) === FOLDER;
  }

  /** Whether the survey can say if this path of the workspace was there. */
  covers(path: string): boolean {
    const parent = posix.dirname(path);
    return this.walked.has(parent) || (!this.hasFolder(parent) && this.covers(parent));
  }

  /** The hash of the names that a folder had, or undefined if the survey did not enter it. */
  namesIn(folder: string, except: readonly string[]): string | undefined {
    if (this.walked.has(folder)) return this.observer.namesIn(folder, except);
    return !this.has(folder) && this.covers(folder) ? hashValue([]) : undefined;
  }

  get files(): string[] {
    return [...this.entries].flatMap(([path, what]) => (what === FOLDER ? [] : path));
  }

  /** Hashes files now, since a run may change them. */
  measure(paths: Iterable<string>): void {
    for (const path of paths) this.contents.set(path, this.observer.value('file', path));
  }

  contentsOf(path: string): string | undefined {
    return this.contents.get(path);
  }

  /** The paths that were added, removed or changed since an earlier survey. */
  changesSince(earlier: Survey): string[] {
    const paths = new Set([...this.entries.keys(), ...earlier.entries.keys()]);
    return [...paths].filter((path) => this.entries.get(path) !== earlier.entries.get(path));
  }
}
