import { isatty } from 'node:tty';
import spawn from 'cross-spawn';
import { hasCode, UsageError } from '../model/errors.js';
import type { Environment } from '../model/settings.js';
import { readLines } from './lines.js';
import { ProcessTree } from './process-tree.js';

/** A program's exit status, or the signal that ended it. */
export type Ending = number | NodeJS.Signals;

/** By custom, a program that ends for a signal exits with this plus the signal's number. */
const SIGNALLED = 128;
/** What the program left running may keep its pipes open. */
const DRAIN_MILLISECONDS = 1_000;

/**
 * Runs a program on futd's own input and output, as if futd were not in between. With `onLine`, what it prints passes
 * through futd, and it gets no input.
 */
export function runAttached(
  program: string,
  args: readonly string[],
  environment: Environment,
  onLine?: (line: string) => void,
): Promise<Ending> {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { env: environment, stdio: onLine ? ['ignore', 'pipe', 'pipe'] : 'inherit' });
    const outputs = [child.stdout, child.stderr].flatMap((stream) => stream ?? []);
    for (const input of outputs) {
      input.on('data', (chunk: Buffer) => (input === child.stdout ? process.stdout : process.stderr).write(chunk));
      readLines(input, (line) => onLine?.(line));
    }
    let interrupted: ProcessTree | undefined;
    const forward = (signal: NodeJS.Signals): void => {
      interrupted =
        child.pid && child.exitCode === null && !child.signalCode ? new ProcessTree(child.pid) : interrupted;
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
    child.on('exit', () => {
      setTimeout(() => {
        for (const stream of outputs) stream.destroy();
      }, DRAIN_MILLISECONDS).unref();
    });
    child.on('close', async (status, signal) => {
      // A shell dies of a signal without passing it on. A program that survived one keeps what it started.
      if (signal || (status ?? 0) > SIGNALLED) await interrupted?.end();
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
