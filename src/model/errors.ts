/** Bad usage or settings: shown as one message, with exit status 2. */
export class UsageError extends Error {}

/** The user stopped the run. */
export class InterruptedError extends Error {
  constructor() {
    super('Interrupted.');
  }
}

/** Something in the cache is missing, altered or unreadable. It costs a warning and a build. */
export class DamagedCacheError extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

/** How Windows says that another process has a file open, and how many milliseconds to wait before each new try. */
export const LOCKED_CODES = ['EPERM', 'EACCES', 'EBUSY'];
export const LOCKED_WAITS = process.platform === 'win32' ? [10, 40, 150, 400, 900] : [];

/** Rewords a locked-file error, once the waits are over, to name the file. The error's code stays. */
export function asLocked(error: unknown): Error {
  const { code, path, dest } = error as NodeJS.ErrnoException & { dest?: string };
  const advice = 'If a program that was built here is running, close it and try again.';
  return Object.assign(new Error(`${dest ?? path} is locked by another process, or is protected. ${advice}`), { code });
}
