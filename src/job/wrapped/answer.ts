import { planCall } from '../../call/plan-call.js';
import { type Call, type LeftToDotnet, valueIn } from '../../call/read-call.js';
import type { Emit } from '../../model/events.js';
import type { Report } from '../../model/report.js';
import type { Settings } from '../../model/settings.js';
import { dotnetsLines } from '../../shim/dotnets-lines.js';
import type { RunResult } from '../../steps/build/build.js';
import { adoptEarlierBuild } from '../../steps/build/earlier-build.js';
import { emptyReport } from '../../steps/empty-report.js';
import { Session } from '../../steps/session.js';
import type { Setup } from '../../steps/setup/setup.js';
import { whyResultsEscape } from '../../steps/test/result-files.js';
import { WrappedTests } from '../../steps/test/wrapped-tests.js';
import { LocalStore } from '../../store/local-store.js';
import { WorkingCopy } from '../../store/server/working-copy.js';
import { hashText } from '../../workspace/hash.js';
import { noteHeld } from '../with-hold.js';
import type { Job } from './environment.js';
import { holdForJob } from './held-values.js';
import { readJournal, workIn } from './journal.js';
import { withLock } from './lock.js';

/** futd's part in a call. With `why`, dotnet must then do the call itself; `result` is what futd did before that. */
export type Answer = { result: RunResult; status: number } | (LeftToDotnet & { result?: RunResult });

/** Does one call of a job through the engine. */
export async function answer(job: Job, call: Call, base: Settings, emit: Emit, signal: AbortSignal): Promise<Answer> {
  const builds = valueIn(call, 'no-build') === undefined;
  const why = call.verb === 'test' && whyResultsEscape(call);
  if (why) return { why };
  const plan = await planCall(call, base, signal);
  if ('why' in plan) return plan;
  const onlyTests = call.verb === 'test' && !builds;

  const result = await withLock(job, signal, async () => {
    dropUnreadable(job, plan.setup);
    const { setup, held } = holdForJob(job, plan.setup);
    if (onlyTests) setup.args.noRestore = true;
    const done = await (onlyTests ? withoutBuild(job, setup, emit, signal) : plan.perform(setup, emit));
    return done && noteHeld(done, held);
  });
  if (!result) return { why: 'no earlier call built just these files, so futd cannot tell what the tests depend on' };
  const { report, session } = result;
  for (const line of dotnetsLines(report, session)) emit({ type: 'stored-line', line });
  if (call.verb !== 'test' || signal.aborted) return { result, status: report.success ? 0 : 1 };
  // dotnet test builds only the test projects of a solution, and what they need.
  if (!report.success && report.projects.some(({ outcome }) => outcome === 'failed') && session.setup.solution.file)
    return { why: 'a project failed to build, and the tests may not need it', result };
  return report.success ? test(result, call) : { result, status: 1 };
}

async function withoutBuild(job: Job, setup: Setup, emit: Emit, signal: AbortSignal): Promise<RunResult | undefined> {
  const session = new Session(setup, emit, signal);
  const isBuilt = await adoptEarlierBuild(session, workIn(readJournal(job))).finally(() => session.close());
  return isBuilt ? { session, report: emptyReport('test', setup) } : undefined;
}

async function test(built: RunResult, call: Call): Promise<Answer> {
  const { session } = built;
  try {
    const unknown = built.report.projects.find(({ path }) => !session.settled.get(path));
    if (unknown) return { why: `the build of ${unknown.path} could not be recorded`, result: built };
    const tests = new WrappedTests(session, call);
    if (tests.refusal) return { why: tests.refusal, result: built };
    await tests.run();
    const reused = tests.results.filter(({ outcome }) => outcome === 'cached');
    const report: Report = {
      ...built.report,
      success: tests.status === 0,
      tests: tests.results,
      testMillisecondsSaved: reused.reduce((sum, { milliseconds }) => sum + milliseconds, 0),
      milliseconds: Date.now() - session.setup.startedAt.getTime(),
    };
    return { result: { session, report }, status: tests.status };
  } finally {
    session.close();
  }
}

/** A lasting folder may hold what a pull request saved, for a solution that the job did not know of when it began. */
function dropUnreadable({ readableLabels, settings }: Job, setup: Setup): void {
  if (!readableLabels) return;
  for (const label of readableLabels) setup.readableLabels.add(label);
  new WorkingCopy(new LocalStore(settings.cacheDirectory), hashText(setup.solutionKey)).keepOnly(readableLabels);
}
