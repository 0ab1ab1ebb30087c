import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, InterruptedError } from '../../model/errors.js';
import type { WrappedJob } from './environment.js';

const POLL_MILLISECONDS = 50;

/** Calls may overlap, but only one at a time may clean and place outputs. Gives a function that releases the lock. */
export async function takeLock({ folder }: WrappedJob, signal: AbortSignal): Promise<() => void> {
  const file = join(folder, 'lock');
  while (!take(file)) {
    if (signal.aborted) throw new InterruptedError();
    await sleep(POLL_MILLISECONDS);
  }
  let isOwn = true;
  return () => {
    if (isOwn) rmSync(file, { force: true });
    isOwn = false;
  };
}

function take(file: string): boolean {
  try {
    writeFileSync(file, String(process.pid), { flag: 'wx' });
    return true;
  } catch (error) {
    // Windows refuses the name of a file that is being deleted.
    if (!hasCode(error, 'EEXIST', 'EPERM')) throw error;
    if (hasHolderDied(file)) rmSync(file, { force: true });
    return false;
  }
}

function hasHolderDied(file: string): boolean {
  try {
    const holder = Number(readFileSync(file, 'utf8'));
    if (holder > 0) process.kill(holder, 0);
    return false;
  } catch (error) {
    return hasCode(error, 'ESRCH');
  }
}
