import { closeSync, openSync, type Stats, statSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { changedAt, pause, remove, statOf, uniqueName } from './files.js';

/** The longest tick of any file system's clock: FAT's. */
const LONGEST_TICK = 2_000;
const LONGEST_PAUSE = 50;

/** One instant, by this machine's clock and by that of the workspace's drive. */
export class Moment {
  constructor(
    readonly local: number,
    private readonly drive?: { device: number; time: number },
  ) {}

  /** The instant by the clock that dates this file. */
  timeFor({ dev }: Stats): number {
    return dev === this.drive?.device ? this.drive.time : this.local;
  }

  precedesChangeOf(path: string): boolean {
    const stats = statOf(path);
    return stats !== undefined && changedAt(stats) >= this.timeFor(stats);
  }
}

interface Reading {
  device: number;
  time: number;
  /** Never more than the drive's clock is really ahead of this machine's. */
  lead: number;
}

/**
 * A network drive dates files by its server's clock. Against this machine's, an edit made during a build could look
 * older than the build, and go unnoticed. So futd writes a file there, and reads the date that it gets.
 */
export class DriveClock {
  private last: Reading | undefined;
  private asked = false;

  constructor(private readonly folder: string) {}

  /** How far the drive's clock is ahead, in milliseconds; negative if it lags. */
  get lead(): number {
    return this.reading()?.lead ?? 0;
  }

  /** A moment that follows every change so far, and precedes every later one. It waits for the drive's clock to tick. */
  mark(): Moment {
    const first = this.read();
    const deadline = performance.now() + LONGEST_TICK + LONGEST_PAUSE;
    let next = first;
    for (let wait = 1; next && next.time === first?.time && performance.now() < deadline; wait *= 2) {
      pause(Math.min(wait, LONGEST_PAUSE));
      next = this.read();
    }
    return new Moment(Date.now(), next);
  }

  /** A moment that precedes every change after `local`, and perhaps some of the tick before it. */
  at(local: number): Moment {
    const reading = this.reading();
    if (!reading) return new Moment(local);
    const tick = reading.time % 1_000 === 0 ? LONGEST_TICK : 0;
    return new Moment(local, { device: reading.device, time: local + reading.lead - tick });
  }

  private reading(): Reading | undefined {
    return this.asked ? this.last : this.read();
  }

  /** Undefined in a folder that cannot be written. */
  private read(): Reading | undefined {
    const path = join(this.folder, `.futd-${uniqueName()}.clock`);
    this.asked = true;
    try {
      const file = openSync(path, 'wx');
      try {
        writeSync(file, '\n');
      } finally {
        closeSync(file);
      }
      const stats = statSync(path);
      this.last = { device: stats.dev, time: changedAt(stats), lead: changedAt(stats) - Date.now() - 1 };
    } catch {
      this.last = undefined;
    } finally {
      if (statOf(path)) remove(path);
    }
    return this.last;
  }
}
