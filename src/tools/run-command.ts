import { withHold } from '../job/with-hold.js';
import type { Emit } from '../model/events.js';
import type { Report } from '../model/report.js';
import { type RunResult, run } from '../steps/build/build.js';
import type { Setup } from '../steps/setup/setup.js';
import type { TestSettings } from '../steps/test/settings.js';
import { test } from '../steps/test/test.js';
import { verify } from './verify/verify.js';

/** Runs the command that the command line or the action's inputs name. */
export async function runCommand(
  command: Report['command'],
  setup: Setup,
  tests: TestSettings | undefined,
  emit: Emit,
  signal: AbortSignal,
): Promise<RunResult> {
  const result = await withHold(setup, (held) => {
    if (command === 'test') return test(held, tests ?? { arguments: [] }, emit, signal);
    return command === 'verify' ? verify(held, emit, signal) : run(command, held, emit, signal);
  });
  return signal.aborted && !result.report.success
    ? { ...result, report: { ...result.report, interrupted: true } }
    : result;
}
