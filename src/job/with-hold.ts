import type { Hold } from '../model/hold.js';
import type { RunResult } from '../steps/build/build.js';
import type { Setup } from '../steps/setup/setup.js';
import { holdValues, rememberValues } from './hold.js';

/** Runs a command with the values that `--hold` names, and remembers them. Call it after any download. */
export async function withHold(given: Setup, command: (setup: Setup) => Promise<RunResult>): Promise<RunResult> {
  const { setup, held } = holdValues(given);
  return noteHeld(await command(setup), held);
}

export function noteHeld(result: RunResult, held: Hold[]): RunResult {
  const { report, session } = result;
  if (held.length === 0) return result;
  // A check builds nothing with them.
  if (report.command !== 'check') rememberValues(held, session.setup, session.cache);
  return { ...result, report: { ...report, held } };
}
