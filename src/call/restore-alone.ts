import type { Emit } from '../model/events.js';
import type { Report } from '../model/report.js';
import type { RunResult } from '../steps/build/build.js';
import { emptyReport } from '../steps/empty-report.js';
import { restore } from '../steps/restore/restore.js';
import { Session } from '../steps/session.js';
import type { Setup } from '../steps/setup/setup.js';
import { saveLastRun } from '../tools/explain.js';

/** `futd restore`: puts back the files of an earlier restore, or runs a real one. */
export async function restoreAlone(setup: Setup, emit: Emit, signal: AbortSignal): Promise<RunResult> {
  const session = new Session(setup, emit, signal);
  const { succeeded, reason } = await restore(session).finally(() => session.close());
  const report: Report = {
    ...emptyReport('restore', setup),
    success: succeeded,
    restore: reason ? 'ran' : 'skipped',
    restoreReason: reason,
  };
  saveLastRun(session, report);
  return { report, session };
}
