import { readJob } from '../job/wrapped/environment.js';
import { readJournal, sumUp, workIn } from '../job/wrapped/journal.js';
import { NO_CALLS } from '../job/wrapped/wrap.js';
import type { Report } from '../model/report.js';
import { closingLine, formatCall } from '../report/closing.js';
import type { Annotation } from '../report/github/view.js';
import { writeReport } from '../report/json.js';
import { whyUnreadable } from '../store/actions-policy.js';
import { remove } from '../workspace/files.js';
import { hasJobSucceeded } from './baseline.js';
import type { Step } from './caches.js';
import type { BegunJob, Handover } from './handover.js';
import { readInputs } from './inputs.js';
import type { Log } from './log.js';
import { publishJob } from './publish.js';
import { saveJob } from './save-job.js';

const NO_CALLS_ADVICE = 'Put this step after actions/setup-dotnet, and before the steps that find dotnet on the PATH';

/** The post step with `wrap: true`: saves what all the calls used, and reports on them as one run. */
export async function endJob({ directory, milliseconds }: Handover, begun: BegunJob, log: Log): Promise<void> {
  const step: Step = { inputs: readInputs(directory), directory, log };
  const { settings } = step.inputs;
  const job = readJob(begun.folder);
  const journal = readJournal(job);
  if (journal.length === 0) {
    if (hasJobSucceeded()) log.warn(`${NO_CALLS}. ${NO_CALLS_ADVICE}.`);
    return;
  }
  const summed = sumUp(journal);
  // A script may try a call again, or expect it to fail.
  const report: Report = { ...summed, success: summed.success || hasJobSucceeded() };
  if (job.report) writeReport(job.report, report);
  for (const call of report.calls ?? []) log.say(formatCall(call));
  log.say(closingLine(report));

  const startedAt = performance.now();
  const caches = await saveJob(step, begun, journal);
  const foundNothing =
    begun.builds.status === 'none' && (settings.server !== undefined || !whyUnreadable(settings.environment));
  const transfers = { caches, foundNothing, milliseconds: begun.transferMilliseconds + performance.now() - startedAt };
  const all = workIn(journal).flatMap((work) => work.annotations);
  const annotations: Annotation[] = [...new Map(all.map((each) => [JSON.stringify(each), each])).values()];
  const total = milliseconds + report.milliseconds + performance.now();
  await publishJob({ report, transfers, inputs: step.inputs }, { annotations, milliseconds: total }, log);
  remove(settings.cacheDirectory);
}
