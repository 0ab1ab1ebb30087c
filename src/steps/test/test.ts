import { availableParallelism } from 'node:os';
import { choosesPlatform, readGlobalJson } from '../../dotnet/global-json.js';
import { InterruptedError } from '../../model/errors.js';
import type { Emit } from '../../model/events.js';
import type { Reason } from '../../model/reasons.js';
import type { Report, TestResult } from '../../model/report.js';
import { saveLastRun } from '../../tools/explain.js';
import type { Moment } from '../../workspace/drive-clock.js';
import { type RunResult, run } from '../build/build.js';
import { rememberOutputs } from '../build/fingerprints.js';
import type { Session } from '../session.js';
import type { Setup } from '../setup/setup.js';
import { hasFilter } from './arguments.js';
import { testCommand } from './command.js';
import { type Execution, execute } from './execute.js';
import { Guesses } from './key/guesses.js';
import { type Keyed, TestInputs } from './key/key.js';
import { keyFor } from './key/stored-code.js';
import { Leftovers } from './leftovers.js';
import { Passes } from './passes.js';
import { testPlainly } from './plainly.js';
import { hideResultsFromGit, type TestRun, testRuns } from './runs.js';
import { byUrgency, split } from './schedule.js';
import type { TestSettings } from './settings.js';
import { runsEveryTest } from './settings.js';

interface StaleJob extends TestRun, Keyed {
  passes: Passes;
  history: Passes['history'];
  reason: Reason;
}

/** What a plan assumes of tests that have never run, when no others have either. */
const UNKNOWN_MILLISECONDS = 10_000;
const NO_TESTS: Reason = { code: 'NotRecorded', detail: 'it found no tests' };
const IF_NO_TEST_PROJECT = 'If it is no test project, set IsTestProject to false in it';

/** `futd test`: builds, reuses the passes whose inputs are unchanged, and runs the other tests. */
export async function test(setup: Setup, settings: TestSettings, emit: Emit, signal: AbortSignal): Promise<RunResult> {
  const { session, report: built } = await run('test', setup, emit, signal);
  if (!built.success) return { session, report: built };
  // A wrong pass is worse than none, and with no record nothing says which projects hold tests.
  const unknown = built.projects.find(({ path }) => !session.settled.get(path)?.variants.length);
  if (unknown) return testPlainly({ session, report: built }, settings, unknown);
  const tests = new Tests(session, settings);
  let outcome: Partial<Report>;
  try {
    outcome = await tests.run();
    // What fails its tests is not deployed, so the next run must still find it affected.
    if (runsEveryTest(settings, outcome) && outcome.error === undefined && tests.passed)
      rememberOutputs(built.projects, session);
  } catch (error) {
    if (!(error instanceof InterruptedError)) throw error;
    outcome = { error: error.message };
  } finally {
    session.close();
  }
  const report: Report = {
    ...built,
    ...outcome,
    command: 'test',
    testMillisecondsSaved: tests.results.reduce(
      (sum, each) => sum + (each.outcome === 'cached' ? each.milliseconds : 0),
      0,
    ),
    success: outcome.error === undefined && tests.passed,
    milliseconds: Date.now() - session.setup.startedAt.getTime(),
    tests: tests.results.sort((a, b) => (`${a.path} ${a.framework}` < `${b.path} ${b.framework}` ? -1 : 1)),
  };
  saveLastRun(session, report);
  return { report, session };
}

class Tests {
  readonly results: TestResult[] = [];
  private readonly leftovers: Leftovers;
  /** Before any input was measured. */
  private readonly keyed: Moment;
  private emptyRunsAccepted = true;
  private readonly warned = new Set<string>();

  constructor(
    private readonly session: Session,
    private readonly settings: TestSettings,
  ) {
    this.leftovers = new Leftovers(session);
    this.keyed = session.clock.mark();
  }

  get passed(): boolean {
    return this.results.every(({ outcome }) => outcome !== 'failed');
  }

  async run(): Promise<Partial<Report>> {
    const { session, settings } = this;
    const jobs = testRuns(session, settings);
    if (jobs.length === 0 && !settings.shard) {
      const {
        sdk,
        settings: { directory },
      } = session.setup;
      return this.nothingRan('The solution has no test project.', !choosesPlatform(readGlobalJson(directory), sdk));
    }

    const stale = this.reusePasses(jobs);
    try {
      if (settings.plan === undefined) await this.runAll(stale.sort(byUrgency));
    } finally {
      hideResultsFromGit(jobs, session);
    }
    this.leftovers.save();
    if (settings.plan !== undefined) return { testPlan: planOf(stale, settings.plan) };
    const isWhole = !settings.shard && !settings.projects;
    return isWhole && this.results.length === 0
      ? this.nothingRan('No test matches the filter.', this.emptyRunsAccepted)
      : {};
  }

  /** It is a failure where it is one for `dotnet test`. */
  private nothingRan(message: string, accepted: boolean): Partial<Report> {
    if (accepted) this.session.emit({ type: 'caution', message });
    return accepted ? {} : { error: message };
  }

  private reusePasses(jobs: TestRun[]): StaleJob[] {
    const { session, settings } = this;
    const everyJob = testRuns(session, { ...settings, projects: undefined, shard: undefined });
    const results = everyJob.map((job) => session.roots.store(job.results));
    const { observer } = session.look();
    const inputs = new TestInputs(observer, new Guesses(observer), settings.arguments, results, this.leftovers.files);
    // Every key is taken before any file is put back.
    return jobs
      .map((job) => ({ ...job, ...keyFor(job, inputs, session) }))
      .flatMap((job) => {
        const passes = new Passes(job, job, session);
        const found = passes.reuse(observer);
        if ('reason' in found) return { ...job, passes, history: passes.history, reason: found.reason };
        const { counts, milliseconds, files } = found.pass;
        for (const { path, inResults } of files) if (!inResults) this.leftovers.note(path, session.look().observer);
        const reason: Reason = { code: 'Unchanged', detail: 'they passed with the same inputs' };
        this.finish(job, { outcome: 'cached', reason, counts, milliseconds, failures: [] }, []);
        return [];
      });
  }

  private async runAll(queue: StaleJob[]): Promise<void> {
    const worker = async (): Promise<void> => {
      for (let job = queue.shift(); job; job = queue.shift()) await this.runOne(job);
    };
    // Every runner must have ended before the run does.
    const ended = await Promise.allSettled(
      Array.from({ length: this.settings.jobs ?? availableParallelism() }, worker),
    );
    for (const each of ended) if (each.status === 'rejected') throw each.reason;
  }

  private async runOne(job: StaleJob): Promise<void> {
    const { session, settings } = this;
    const { record, target, passes, reason } = job;
    const command = testCommand(job, settings.arguments, session);
    for (const option of command.leftOut) {
      const runner = command.runner === 'vstest' ? 'VSTest' : 'Microsoft.Testing.Platform';
      if (!this.warned.has(option))
        session.emit({
          type: 'warning',
          message: `${option} is left out for tests that use ${runner}, such as ${record.project}.`,
        });
      this.warned.add(option);
    }
    session.emit({ type: 'test-started', path: record.project, framework: target.framework, reason });
    const start = session.clock.at(Date.now());
    const execution = await execute(job, command, session);
    const { verdict, counts, failures, milliseconds, lines } = execution;
    const { results, changed } = this.leftovers.inspect(
      job,
      job.files,
      { keyed: this.keyed, start },
      session.look().observer,
    );

    const lacksCoverage = target.collectsCoverage && results.length === 0;
    const unsaved = changed
      ? `${changed} changed while they ran`
      : lacksCoverage
        ? 'their coverage file was not found; name it in futd.json'
        : undefined;
    const notSaved =
      verdict !== 'passed'
        ? undefined
        : unsaved
          ? ({ code: 'NotRecorded', detail: unsaved } as const)
          : passes.savePass({ ...execution, lines: undefined, written: results, keyed: this.keyed, start });
    passes.saveHistory(execution);
    if (verdict === 'empty') return this.finishEmpty(job, execution);
    this.finish(
      job,
      { outcome: verdict, reason, counts, failures, milliseconds, error: execution.error, notSaved },
      lines,
    );
  }

  private finishEmpty(job: StaleJob, { accepted, counts, failures, milliseconds, lines }: Execution): void {
    const { emit } = this.session;
    const [path, { framework }] = [job.record.project, job.target];
    this.emptyRunsAccepted &&= accepted;
    const result = { reason: job.reason, counts, failures, milliseconds };
    if (hasFilter(this.settings.arguments)) emit({ type: 'test-filtered-out', path, framework });
    else if (!accepted)
      this.finish(job, { ...result, outcome: 'failed', error: `${NO_TESTS.detail}. ${IF_NO_TEST_PROJECT}` }, lines);
    else {
      this.finish(job, { ...result, outcome: 'passed', notSaved: NO_TESTS }, lines);
      emit({ type: 'caution', message: `${path} (${framework}) has no tests. ${IF_NO_TEST_PROJECT}.` });
    }
  }

  private finish({ record, target }: TestRun, outcome: Omit<TestResult, 'path' | 'framework'>, lines: string[]): void {
    const result = { path: record.project, framework: target.framework, ...outcome };
    this.results.push(result);
    this.session.emit({ type: 'test-finished', result, lines });
  }
}

function planOf(stale: StaleJob[], count: number): NonNullable<Report['testPlan']> {
  const known = stale.flatMap(({ history }) => history?.milliseconds ?? []).sort((a, b) => a - b);
  const typical = known[known.length >> 1] ?? UNKNOWN_MILLISECONDS;
  const weights = new Map<string, number>();
  for (const { record, history } of stale)
    weights.set(record.project, (weights.get(record.project) ?? 0) + (history?.milliseconds ?? typical));
  return split(weights, count).flatMap(({ projects, weight }) =>
    projects.length > 0 ? { projects: projects.sort(), milliseconds: weight } : [],
  );
}
