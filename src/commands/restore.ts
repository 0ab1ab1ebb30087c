import { restore } from '../engine/restore.js';
import { Session } from '../engine/session.js';
import type { Setup } from '../engine/setup/setup.js';
import type { Emit } from '../model/events.js';
import type { Report } from '../model/report.js';
import type { RunResult } from './build.js';
import { emptyReport } from './common/empty-report.js';
import { saveLastRun } from './explain.js';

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
