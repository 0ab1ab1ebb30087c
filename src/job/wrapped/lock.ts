import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ancestors, isRunning } from '../../dotnet/process-table.js';
import { hasCode, InterruptedError } from '../../model/errors.js';
import { Refusal } from '../../model/reasons.js';
import type { WrappedJob } from './environment.js';

const POLL_MILLISECONDS = 50;
/** A lock is empty between being made and being written. One that stays so was left by a call that could not write. */
const MOST_POLLS_WHILE_EMPTY = 40;

/**
 * Calls may overlap, but only one at a time may clean and place outputs. Gives a function that releases the lock.
 * The file holds the ids of the call's process and of its ancestors.
 */
export async function takeLock(
  { folder }: Pick<WrappedJob, 'folder'>,
  signal: AbortSignal,
): Promise<(() => void) | Refusal> {
  const file = join(folder, 'lock');
  const own = [process.pid, ...ancestors()].join(' ');
  for (let pollsWhileEmpty = 0; !take(file, own); await sleep(POLL_MILLISECONDS)) {
    if (signal.aborted) throw new InterruptedError();
    const [holder, ...above] = holdersOf(file);
    pollsWhileEmpty = holder ? 0 : pollsWhileEmpty + 1;
    if (holder ? !isRunning(holder) : pollsWhileEmpty > MOST_POLLS_WHILE_EMPTY) {
      // Another call may have been quicker to replace it.
      if (holdersOf(file)[0] === holder) rmSync(file, { force: true });
    } else if (!above.every(isRunning) && holdersOf(file)[0] === holder) {
      // A runner kills only the shell of a workflow step that timed out. That step's build may never end.
      return new Refusal('an earlier call is still building, though the script that made it has ended');
    }
  }
  let isOwn = true;
  return () => {
    if (isOwn) rmSync(file, { force: true });
    isOwn = false;
  };
}

function take(file: string, holders: string): boolean {
  try {
    writeFileSync(file, holders, { flag: 'wx' });
    return true;
  } catch (error) {
    // Windows refuses the name of a file that is being deleted.
    if (hasCode(error, 'EEXIST', 'EPERM')) return false;
    // On a full disk the file is made, and cannot be written.
    if ((error as NodeJS.ErrnoException).syscall !== 'open') rmSync(file, { force: true });
    throw error;
  }
}

function holdersOf(file: string): number[] {
  try {
    return (readFileSync(file, 'utf8').match(/[1-9]\d{0,8}/g) ?? []).map(Number);
  } catch {
    return [];
  }
}
