import { glanceAt } from '../call/glance.js';
import { asksForHelp, type Verb } from '../call/read-call.js';
import { type Ending, runAttached } from '../dotnet/attached.js';
import { INSIDE_A_CALL, JOB_VARIABLE, type Job, unwrapped } from '../job/wrapped/environment.js';
import { addToJournal, type CallWork } from '../job/wrapped/journal.js';
import { type CallResult, isSkipped, type Report } from '../model/report.js';
import type { Environment } from '../model/settings.js';
import type { Attempt } from './attempt.js';

/** Is `dotnet VERB ARGS` for a job. What futd cannot do, the real program gets just as it was given. */
export async function forward(job: Job, verb: Verb, args: readonly string[], given: Environment): Promise<Ending> {
  const startedAt = Date.now();
  const environment = unwrapped(given, job);
  const handOver = (): Promise<Ending> => runAttached(job.dotnet, [verb, ...args], environment);
  if (given[JOB_VARIABLE] === INSIDE_A_CALL || asksForHelp(args)) return handOver();

  const call = glanceAt(verb, args, job, environment, process.cwd());
  // The engine is loaded only if it is needed, since passing a call on must cost next to nothing.
  const attempt: Attempt = 'why' in call ? call : await (await import('./attempt.js')).attempt(job, call, environment);
  const ending = attempt.status ?? (await handOver());
  const { why } = attempt;
  const work = attempt.work && why && ending === 0 ? withoutFailures(attempt.work) : attempt.work;
  const result = { command: verb, success: ending === 0, passedOn: why, milliseconds: Date.now() - startedAt };
  try {
    addToJournal(job, { startedAt, call: { ...result, ...factsOf(work?.report) }, work });
  } catch {
    // The job has ended, or the script has emptied the temporary folder. The call itself is done all the same.
  }
  return ending;
}

/** What futd failed to build is no failure, if dotnet then did without it. */
function withoutFailures(work: CallWork): CallWork {
  const projects = work.report.projects.filter(({ outcome }) => outcome !== 'failed' && outcome !== 'not-run');
  const annotations = work.annotations.filter(({ severity }) => severity !== 'error');
  return { ...work, annotations, report: { ...work.report, projects } };
}

function factsOf(report: Report | undefined): Omit<CallResult, 'command' | 'success' | 'milliseconds'> {
  const { solution = '', projects = [], tests = [], restoreReason, shipment } = report ?? {};
  const built = projects.filter(({ outcome }) => outcome === 'built').length;
  const reused = tests.filter(({ outcome }) => outcome === 'cached').length;
  const skipped = projects.filter(isSkipped).length;
  return { solution, built, skipped, tested: tests.length - reused, reused, restoreReason, shipment };
}
