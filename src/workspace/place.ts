import {
  chmodSync,
  constants,
  existsSync,
  mkdirSync,
  readFileSync,
  type Stats,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { hasCode } from '../model/errors.js';
import type { DriveClock } from './drive-clock.js';
import { isFile, remove, statOf } from './files.js';
import type { Ledger } from './ledger.js';
import type { Roots } from './roots.js';

/** A file to put in the workspace. Equal `contents` mean equal bytes. */
export type Placement = { path: string; contents: string; executable?: boolean } & (
  | { read: () => Uint8Array }
  | { from: string }
);

const COPIES_AT_ONCE = 8;
const OWNER_MAY_WRITE = 0o200;
const ANYONE_MAY_READ = 0o444;

/** Puts outputs in the workspace as writable files of their own. */
export class Placer {
  private placedAt: Date | undefined;

  /**
   * Every placed file gets this time, later than the sources, so that a plain `dotnet build` finds nothing to do.
   * Whole milliseconds, so that none of them is rounded to before another.
   */
  private get time(): Date {
    this.placedAt ??= new Date(Math.floor(Date.now() + this.clock.lead));
    return this.placedAt;
  }

  constructor(
    private readonly roots: Roots,
    private readonly ledger: Ledger,
    private readonly clock: DriveClock,
  ) {}

  /** What is placed from now on must be no older than what MSBuild has just built. */
  renewTime(): void {
    this.placedAt = undefined;
  }

  isInPlace({ path, contents }: Placement): boolean {
    const stats = this.ledger.knows(path) ? statOf(this.roots.locate(path)) : undefined;
    return stats !== undefined && this.ledger.recall(path, stats) === contents;
  }

  /** Whether a file is as futd last placed or recorded it, whatever it holds. */
  isUntouched(path: string): boolean {
    const stats = statOf(this.roots.locate(path));
    return stats !== undefined && this.ledger.recall(path, stats) !== undefined;
  }

  /** The hash of an untouched file, or the installed file that it is a copy of. Otherwise empty. */
  contentsOf(path: string, stats: Stats): string {
    return this.ledger.recall(path, stats)?.replace(/ [\d.]*( \+x)?$/, '') ?? '';
  }

  /** Notes that a build wrote this file, so that the next run leaves it alone. */
  accept({ path, contents }: Placement): void {
    const stats = statOf(this.roots.locate(path));
    if (stats) this.ledger.remember(path, stats, contents);
  }

  /** Accepts a stored file that holds the right bytes already. A new time would have dotnet compile again. */
  adopt(placement: Placement): boolean {
    const file = this.roots.locate(placement.path);
    const isRight =
      'read' in placement && !placement.executable && isFile(file) && readFileSync(file).equals(placement.read());
    if (isRight) this.accept(placement);
    return isRight;
  }

  makeDirectories(paths: Iterable<string>): void {
    for (const path of new Set(paths)) {
      const folder = this.roots.locate(path);
      if (!existsSync(folder)) mkdirSync(folder, { recursive: true });
    }
  }

  async place(placements: readonly Placement[]): Promise<void> {
    this.makeDirectories(placements.map(({ path }) => dirname(path)));
    // Stored files first: copies may come from them.
    for (const placement of placements) if ('read' in placement) await this.write(placement);
    const copies = placements.filter((placement) => 'from' in placement);
    const worker = async (): Promise<void> => {
      for (let copy = copies.pop(); copy; copy = copies.pop()) await this.write(copy);
    };
    // Wait for every worker, so that nothing is still being written when a failure leads to a build.
    const results = await Promise.allSettled(Array.from({ length: COPIES_AT_ONCE }, worker));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  private async write(placement: Placement): Promise<void> {
    const file = this.roots.locate(placement.path);
    // Never write into an existing file: it may be a link to a package, or a running program.
    const create = async (): Promise<void> =>
      'read' in placement
        ? writeFileSync(file, placement.read(), { flag: 'wx', mode: placement.executable ? 0o777 : 0o666 })
        : copyFile(this.roots.locate(placement.from), file, constants.COPYFILE_FICLONE | constants.COPYFILE_EXCL);
    try {
      await create();
    } catch (error) {
      if (!hasCode(error, 'EEXIST') || statOf(file)?.isDirectory()) throw error;
      remove(file);
      await create();
    }
    utimesSync(file, this.time, this.time);
    let stats = statSync(file);
    // Whoever may read an executable copy may run it.
    const wanted =
      OWNER_MAY_WRITE | ('from' in placement && placement.executable ? (stats.mode & ANYONE_MAY_READ) >> 2 : 0);
    if ((stats.mode & wanted) !== wanted) {
      chmodSync(file, stats.mode | wanted);
      stats = statSync(file);
    }
    this.ledger.remember(placement.path, stats, placement.contents);
  }
}
