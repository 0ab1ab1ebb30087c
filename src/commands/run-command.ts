import type { Setup } from '../engine/setup/setup.js';
import type { Emit } from '../model/events.js';
import type { Report } from '../model/report.js';
import type { TestSettings } from '../model/tests.js';
import { type RunResult, run } from './build.js';
import { test } from './test/test.js';
import { verify } from './verify/verify.js';

/** Runs the command that the command line or the action's inputs name. */
export async function runCommand(
  command: Report['command'],
  setup: Setup,
  tests: TestSettings | undefined,
  emit: Emit,
  signal: AbortSignal,
): Promise<RunResult> {
  const result = await (command === 'test'
    ? test(setup, tests ?? { arguments: [] }, emit, signal)
    : command === 'verify'
      ? verify(setup, emit, signal)
      : run(command, setup, emit, signal));
  return signal.aborted && !result.report.success
    ? { ...result, report: { ...result.report, interrupted: true } }
    : result;
}
