import { isatty } from 'node:tty';
import spawn from 'cross-spawn';
import { hasCode, UsageError } from '../model/errors.js';
import type { Environment } from '../model/settings.js';

/** A program's exit status, or the signal that ended it. */
export type Ending = number | NodeJS.Signals;

/** Runs a program on futd's own input and output, as if futd were not in between. */
export function runAttached(program: string, args: readonly string[], environment: Environment): Promise<Ending> {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { env: environment, stdio: 'inherit' });
    const forward = (signal: NodeJS.Signals): void => {
      // A console sends Ctrl-C to the child too, and on Windows any signal from here would end it at once.
      if (process.platform !== 'win32' && !(signal === 'SIGINT' && isatty(0))) child.kill(signal);
    };
    const signals: NodeJS.Signals[] = [
      'SIGINT',
      'SIGTERM',
      'SIGHUP',
      process.platform === 'win32' ? 'SIGBREAK' : 'SIGQUIT',
    ];
    for (const name of signals) process.on(name, forward);
    child.on('error', (error) => {
      const cause = hasCode(error, 'ENOENT') ? 'was not found' : hasCode(error, 'EACCES') && 'is not executable';
      reject(cause ? new UsageError(`${program} ${cause}.`) : error);
    });
    child.on('exit', (status, signal) => {
      for (const name of signals) process.off(name, forward);
      resolve(signal ?? status ?? 1);
    });
  });
}

/** Makes this process end with the same status or signal as the attached program. */
export function endLike(ending: Ending): void {
  process.exitCode = typeof ending === 'number' ? ending : 1;
  if (typeof ending === 'number') return;
  process.removeAllListeners(ending);
  process.kill(process.pid, ending);
}
