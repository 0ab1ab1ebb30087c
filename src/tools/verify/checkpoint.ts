// Lets several runs of a command start from the same files, and keeps what each run left.
//
// Nothing is deleted or overwritten before a copy of it is in the checkpoint's folder: a file that changed during a run
// may be the user's own edit. The folder has `start`, with every file, and for each run the files that it changed.
import {
  type BigIntStats,
  chmodSync,
  constants,
  copyFileSync,
  lstatSync,
  mkdirSync,
  readlinkSync,
  symlinkSync,
  utimesSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { childrenOf, remove, whileLocked } from '../../workspace/files.js';

export interface Scope {
  root: string;
  /** Files outside the root, by the names that they go under. */
  others: ReadonlyMap<string, string>;
  /** Whether a file or folder is neither saved, put back nor compared. */
  isLeftAlone: (file: string, stats: BigIntStats) => boolean;
}

/** Where a copy of each file or link lies, by its path in the workspace. */
export type KeptFiles = Map<string, string>;

type Listing = Map<string, BigIntStats>;

const OWNER_MAY_WRITE = 0o200n;

export class Checkpoint {
  /** What the workspace had when it was saved. */
  private readonly saved: Listing;
  /** The same files as they were when last put back, which gave them other ids and change times. */
  private atStart: Listing;

  constructor(
    private readonly scope: Scope,
    readonly folder: string,
  ) {
    this.saved = this.list();
    this.atStart = this.saved;
    for (const [path, stats] of this.saved)
      if (!stats.isDirectory()) copy(this.locate(path), this.copyOf('start', path), stats);
  }

  get paths(): string[] {
    return [...this.saved.keys()];
  }

  /** Copies what has changed since the start into the folder `run`. */
  keep(run: string, now = this.list()): KeptFiles {
    const kept: KeptFiles = new Map();
    for (const [path, stats] of now) {
      if (stats.isDirectory()) continue;
      const isChanged = this.hasChanged(path, stats);
      const file = this.copyOf(isChanged ? run : 'start', path);
      if (isChanged) copy(this.locate(path), file, stats);
      kept.set(path, file);
    }
    return kept;
  }

  /** Keeps what `run` left, and then makes the workspace as it was at the start. */
  reset(run: string): KeptFiles {
    const now = this.list();
    const kept = this.keep(run, now);
    const isInPlace = (path: string): boolean => {
      const [then, stats] = [this.saved.get(path), now.get(path)];
      return !!then && !!stats && (then.isDirectory() ? stats.isDirectory() : !this.hasChanged(path, stats));
    };
    for (const [path, { mode }] of now)
      if (now.get(path)?.isDirectory() && !(mode & OWNER_MAY_WRITE))
        chmodSync(this.locate(path), Number(mode | OWNER_MAY_WRITE));
    // A listing has each folder before what is in it.
    for (const [path, stats] of [...now].reverse()) {
      // The runner's file may be mounted into a container, where it can only be overwritten.
      if (isInPlace(path) || (this.scope.others.has(path) && this.saved.has(path))) continue;
      if (!stats.isDirectory() || childrenOf(this.locate(path)).length === 0) remove(this.locate(path));
    }
    for (const [path, stats] of this.saved) {
      if (stats.isDirectory()) mkdirSync(this.locate(path), { recursive: true });
      else if (!isInPlace(path)) copy(this.copyOf('start', path), this.locate(path), stats);
    }
    for (const [path, stats] of this.saved) {
      const mode = now.get(path)?.mode;
      if (stats.isDirectory() && (mode !== stats.mode || !(mode & OWNER_MAY_WRITE)))
        chmodSync(this.locate(path), Number(stats.mode));
    }
    this.atStart = this.list();
    return kept;
  }

  discardStart(): void {
    remove(join(this.folder, 'start'));
  }

  private hasChanged(path: string, stats: BigIntStats): boolean {
    const then = this.saved.has(path) ? this.atStart.get(path) : undefined;
    const facts = ['size', 'mode', 'ino', 'mtimeNs', 'ctimeNs', 'birthtimeNs'] as const;
    return facts.some((fact) => then?.[fact] !== stats[fact]);
  }

  private list(): Listing {
    const found: Listing = new Map();
    const visit = (path: string): void => {
      const file = this.locate(path);
      const stats = lstatSync(file, { bigint: true, throwIfNoEntry: false });
      const canCopy = stats && (stats.isFile() || stats.isDirectory() || stats.isSymbolicLink());
      if (!canCopy || (this.scope.others.has(path) ? !stats.isFile() : this.scope.isLeftAlone(file, stats))) return;
      found.set(path, stats);
      if (stats.isDirectory()) for (const { name } of childrenOf(file)) visit(`${path}/${name}`);
    };
    for (const { name } of childrenOf(this.scope.root)) visit(name);
    for (const name of this.scope.others.keys()) visit(name);
    return found;
  }

  private locate(path: string): string {
    return this.scope.others.get(path) ?? join(this.scope.root, path);
  }

  private copyOf(run: string, path: string): string {
    return join(this.folder, run, path);
  }
}

/** Times are kept, since MSBuild decides by them what to build. */
function copy(from: string, to: string, stats: BigIntStats): void {
  mkdirSync(dirname(to), { recursive: true });
  if (stats.isSymbolicLink()) {
    symlinkSync(readlinkSync(from), to);
    return;
  }
  whileLocked(() => copyFileSync(from, to, constants.COPYFILE_FICLONE));
  whileLocked(() => utimesSync(to, Number(stats.atimeNs) / 1e9, Number(stats.mtimeNs) / 1e9));
}
