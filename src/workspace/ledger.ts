import { readFileSync, type Stats } from 'node:fs';
import { writeAtomically } from './files.js';

/** When more than this many remembered files go unused in a run, they are forgotten. */
const MAX_UNUSED = 200_000;

/**
 * Remembers what a file holds for as long as its size, times and inode stay the same. It is only a shortcut:
 * any write changes the ctime, so a ledger that is lost, old or from an interrupted run causes no wrong answer.
 */
export class Ledger {
  private readonly files: Map<string, string>;
  private readonly used = new Set<string>();
  private changed = false;

  constructor(private readonly file: string) {
    this.files = load(file);
  }

  knows(path: string): boolean {
    return this.files.has(path);
  }

  recall(path: string, stats: Stats): string | undefined {
    this.used.add(path);
    const known = this.files.get(path);
    const signature = signatureOf(stats);
    return typeof known === 'string' && known.startsWith(signature) ? known.slice(signature.length) : undefined;
  }

  remember(path: string, stats: Stats, contents: string): void {
    this.used.add(path);
    this.files.set(path, signatureOf(stats) + contents);
    this.changed = true;
  }

  save(): void {
    if (!this.changed) return;
    const crowded = this.files.size - this.used.size > MAX_UNUSED;
    writeAtomically(this.file, JSON.stringify([...this.files].filter(([path]) => !crowded || this.used.has(path))));
  }
}

/**
 * Whether a write after `time` would give the file another ctime. A file system's clock ticks every few milliseconds,
 * or, if it keeps no fractions of one, as seldom as every two seconds.
 */
export function hasSettled({ ctimeMs }: Pick<Stats, 'ctimeMs'>, time: number): boolean {
  return time - ctimeMs > (Number.isInteger(ctimeMs) ? 2_000 : 100);
}

export function signatureOf({ size, mtimeMs, ctimeMs, ino }: Stats): string {
  return `${size} ${mtimeMs} ${ctimeMs} ${ino} `;
}

function load(file: string): Map<string, string> {
  try {
    return new Map(JSON.parse(readFileSync(file, 'utf8')));
  } catch {
    return new Map();
  }
}
