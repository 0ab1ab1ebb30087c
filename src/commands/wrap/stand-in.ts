import { type Ending, runAttached } from '../../dotnet/attached.js';
import { asksForHelp, readCall, type Verb } from '../../dotnet/command-line.js';
import { expandResponseFiles } from '../../dotnet/response-files.js';
import { isSkipped } from '../../model/report.js';
import type { Environment } from '../../model/settings.js';
import type { Attempt } from './attempt.js';
import { INSIDE_A_CALL, JOB_VARIABLE, type Job, unwrapped } from './environment.js';
import { addToJournal } from './journal.js';

/** Is `dotnet VERB ARGS` for a job. What futd cannot do, the real program gets just as it was given. */
export async function standIn(job: Job, verb: Verb, args: readonly string[], given: Environment): Promise<Ending> {
  const startedAt = Date.now();
  const environment = unwrapped(given, job);
  const handOver = (): Promise<Ending> => runAttached(job.dotnet, [verb, ...args], environment);
  if (given[JOB_VARIABLE] === INSIDE_A_CALL || asksForHelp(args)) return handOver();

  const call = readCall(verb, expandResponseFiles(args, process.cwd()));
  // The engine is loaded only if it is needed, since passing a call on must cost next to nothing.
  const attempt: Attempt = 'why' in call ? call : await (await import('./attempt.js')).attempt(job, call, environment);
  const ending = attempt.status ?? (await handOver());
  const { work, why } = attempt;
  // What futd failed to build is no failure, if dotnet then did without it.
  if (work && why && ending === 0 && !work.report.success) {
    work.annotations = [];
    work.report = {
      ...work.report,
      projects: work.report.projects.filter(({ outcome }) => outcome !== 'failed' && outcome !== 'not-run'),
    };
  }
  const { solution = '', projects = [], restoreReason, shipment } = work?.report ?? {};
  const built = projects.filter(({ outcome }) => outcome === 'built').length;
  const counts = { built, skipped: projects.filter(isSkipped).length, milliseconds: Date.now() - startedAt };
  try {
    addToJournal(job, {
      startedAt,
      call: { command: verb, solution, success: ending === 0, passedOn: why, ...counts, restoreReason, shipment },
      work,
    });
  } catch {
    // The job has ended, or the script has emptied the temporary folder. The call itself is done all the same.
  }
  return ending;
}
