// The test runner of `futd test` and of a wrapped `dotnet test`: reuses the passes that stand, and makes the other runs.

import { availableParallelism } from 'node:os';
import { choosesPlatform } from '../../dotnet/global-json.js';
import { InterruptedError } from '../../model/errors.js';
import type { Reason } from '../../model/reasons.js';
import { Refusal } from '../../model/reasons.js';
import type { ProjectResult, Report, TestResult } from '../../model/report.js';
import { reusedTimeOf } from '../../model/saving.js';
import { memo } from '../../workspace/memo.js';
import { rememberOutputs } from '../build/fingerprints.js';
import type { PartOutcome } from '../call-plan.js';
import type { Session } from '../session.js';
import { asMiss } from '../step.js';
import { hasFilter } from './arguments.js';
import { countOf } from './counts.js';
import type { Finding, Finished } from './finished.js';
import { Grouping } from './groups/grouping.js';
import { Guesses } from './key/guesses.js';
import { TestInputs } from './key/key.js';
import { keyFor } from './key/stored-code.js';
import { Leftovers } from './leftovers.js';
import { RunMaker } from './make-run.js';
import type { Manner } from './manner.js';
import { NO_TESTS_STATUS } from './manner.js';
import { Assemblies } from './methods/assemblies.js';
import { Passes } from './passes.js';
import { type Pending, ProjectRun } from './project-run.js';
import { Recorder } from './record/recorder.js';
import { RunSettings } from './run-settings.js';
import type { TestRun } from './runs.js';
import { hideResultsFromGit } from './runs.js';
import { byUrgency, chooseRuns, planOf } from './schedule.js';
import type { TestSettings } from './settings.js';
import { runsEveryTest } from './settings.js';

const NO_TESTS: Reason = { code: 'NotRecorded', detail: 'it found no tests' };
const IF_NO_TEST_PROJECT = 'If it is no test project, set IsTestProject to false in it';

/** `projects` are the results of the build that the call made, if it made one. */
export async function runTests(
  session: Session,
  settings: TestSettings,
  manner: Manner,
  projects: readonly ProjectResult[],
): Promise<PartOutcome> {
  const runs = manner.runs();
  if (runs instanceof Refusal) return { report: {}, refusal: runs };
  const runner = new Runner(session, settings, manner, runs);
  const ending = await runner.runAll().catch((error: unknown) => {
    if (error instanceof InterruptedError) return { error: error.message, testPlan: undefined };
    throw error;
  });
  const tests = runner.results.sort((a, b) => (`${a.path} ${a.framework}` < `${b.path} ${b.framework}` ? -1 : 1));
  const success = ending.error === undefined && tests.every(({ outcome }) => outcome !== 'failed');
  const leavesTests = !runsEveryTest(settings, ending);
  // What fails its tests is not deployed, so the next run must still find it affected.
  if (success && !leavesTests && projects.length > 0) rememberOutputs(projects, session);
  const saved = tests.reduce((sum, test) => sum + reusedTimeOf(test), 0);
  return { report: { ...ending, success, tests, testMillisecondsSaved: saved }, status: runner.status, leavesTests };
}

class Runner {
  readonly results: TestResult[] = [];
  /** The exit status of the first run to fail. */
  status: number | undefined;
  private readonly leftovers: Leftovers;
  private readonly recorder: Recorder;
  /** Set under `--select-tests methods`. */
  private readonly assemblies: Assemblies | undefined;
  private readonly maker: RunMaker;
  private emptyRuns = 0;
  private emptyRunsAccepted = true;

  constructor(
    private readonly session: Session,
    private readonly settings: TestSettings,
    private readonly manner: Manner,
    private readonly every: TestRun[],
  ) {
    this.leftovers = new Leftovers(session);
    this.recorder = new Recorder(session, this.leftovers, every);
    if (session.setup.settings.selectTests === 'methods') this.assemblies = new Assemblies(session.look().observer);
    this.maker = new RunMaker(session, settings, manner, this.recorder, this.assemblies);
  }

  async runAll(): Promise<Pick<Report, 'error' | 'testPlan'>> {
    const { session, settings, every } = this;
    const runs = chooseRuns(every, session, settings, (run, count) =>
      this.assemblies ? new Grouping(run, this.settingsOf(run), this.manner, session).forShards(count) : [],
    );
    if (runs.length === 0 && !settings.shard) {
      const isPlatform = choosesPlatform(session.setup);
      return this.nothingRan('The solution has no test project.', !isPlatform);
    }
    try {
      const stale = await this.reusePasses(runs);
      if (settings.plan !== undefined) return { testPlan: planOf(stale, settings.plan) };
      stale.sort(byUrgency);
      const alone = stale.filter(({ history }) => history?.alone);
      await this.inParallel(stale.filter((run) => !alone.includes(run)));
      for (const run of alone) await this.runOne(run);
    } finally {
      hideResultsFromGit(runs, session);
      this.leftovers.save();
    }
    if (!runsEveryTest(settings, {})) return {};
    if (this.manner.needsSomeTest && this.emptyRuns === runs.length) {
      this.status = NO_TESTS_STATUS;
      return { error: 'No test ran.' };
    }
    return this.results.length === 0 ? this.nothingRan('No test matches the filter.', this.emptyRunsAccepted) : {};
  }

  /** Running no test is a failure where it is one for `dotnet test`. */
  private nothingRan(message: string, accepted: boolean): { error?: string } {
    if (accepted) this.session.emit({ type: 'caution', message });
    return accepted ? {} : { error: message };
  }

  private settingsOf(run: TestRun, { observer } = this.session.look()): RunSettings {
    return new RunSettings(run, this.settings.arguments, this.session.setup, observer);
  }

  private async reusePasses(runs: TestRun[]): Promise<Pending[]> {
    const { session, manner, leftovers, maker } = this;
    const results = this.every.map((run) => session.roots.store(run.results));
    const look = session.look();
    const { observer } = look;
    const inputs = new TestInputs(observer, new Guesses(observer), manner.keyedArguments, results, leftovers);
    const stale: Pending[] = [];
    // Every key is taken before any file is put back.
    const known = runs.flatMap((run) => {
      const whole = { ...run, group: undefined };
      try {
        const settings = this.settingsOf(run, look);
        const passes = new Passes(whole, keyFor(run, inputs, session), settings, leftovers, session, this.assemblies);
        const grouping = maker.followsMethods(whole, passes)
          ? new Grouping(whole, settings, manner, session)
          : undefined;
        return { run, projectRun: new ProjectRun(run, passes, grouping, { session, manner, maker, leftovers }) };
      } catch (error) {
        const reason = asMiss(error);
        stale.push({ ...run, reason, make: () => maker.make({ ...whole, reason }) });
        return [];
      }
    });
    for (const { run, projectRun } of known) {
      const found = await projectRun.reuse();
      if ('make' in found) stale.push(found);
      else this.conclude(run, found);
    }
    return stale;
  }

  private async inParallel(stale: Pending[]): Promise<void> {
    const turns = new Map<unknown, Pending[]>();
    for (const run of stale)
      memo(turns, this.manner.sharedFolders(run).length > 0 ? run.record.project : run, () => []).push(run);
    const queue = [...turns.values()];
    const worker = async (): Promise<void> => {
      for (let runs = queue.shift(); runs; runs = queue.shift()) for (const run of runs) await this.runOne(run);
    };
    // Every runner must have ended before the call does.
    const ended = await Promise.allSettled(
      Array.from({ length: this.settings.jobs ?? availableParallelism() }, worker),
    );
    for (const each of ended) if (each.status === 'rejected') throw each.reason;
  }

  private async runOne(run: Pending): Promise<void> {
    this.conclude(run, await run.make());
  }

  private conclude(run: TestRun, { finding, lines, empty, status, reports, coverage }: Finished): void {
    const { emit, roots } = this.session;
    if (finding.outcome === 'failed') this.status ??= status || 1;
    const rewritten = finding.groups || coverage?.isCurrent === false ? [...reports, ...(coverage?.files ?? [])] : [];
    if (rewritten.length > 0) this.recorder.noteDelivered(rewritten.map((file) => roots.store(file)));
    if (finding.part && countOf(finding.counts) === 0)
      emit({ type: 'test-filtered-out', path: run.record.project, framework: run.target.framework });
    else if (empty) this.finishEmpty(run, finding, empty.accepted, lines);
    else this.finish(run, finding, lines);
  }

  private finishEmpty(run: TestRun, result: Finding, accepted: boolean, lines: string[]): void {
    const { emit } = this.session;
    const [path, { framework }] = [run.record.project, run.target];
    this.emptyRuns++;
    this.emptyRunsAccepted &&= accepted;
    if (hasFilter(this.settings.arguments)) emit({ type: 'test-filtered-out', path, framework });
    else if (!accepted)
      this.finish(run, { ...result, outcome: 'failed', error: `${NO_TESTS.detail}. ${IF_NO_TEST_PROJECT}` }, lines);
    else {
      this.finish(run, { ...result, notSaved: NO_TESTS }, lines);
      emit({ type: 'caution', message: `${path} (${framework}) has no tests. ${IF_NO_TEST_PROJECT}.` });
    }
  }

  private finish(run: TestRun, finding: Finding, printed: string[]): void {
    const { paths, lines } = this.manner.deliver?.(run, printed) ?? { paths: [], lines: printed };
    this.recorder.noteDelivered(paths.map((path) => this.session.roots.store(path)));
    const result = { path: run.record.project, framework: run.target.framework, ...finding };
    this.results.push(result);
    this.session.emit({ type: 'test-finished', result, lines });
  }
}
