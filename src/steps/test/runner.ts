// The test runner of `futd test` and of a wrapped `dotnet test`: reuses the passes that stand, and makes the other runs.

import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { choosesPlatform, readGlobalJson } from '../../dotnet/global-json.js';
import { InterruptedError } from '../../model/errors.js';
import type { Reason } from '../../model/reasons.js';
import { Refusal } from '../../model/reasons.js';
import type { ProjectResult, Report, TestResult } from '../../model/report.js';
import type { Moment } from '../../workspace/drive-clock.js';
import { pathsBelow } from '../../workspace/files.js';
import { memo } from '../../workspace/memo.js';
import { rememberOutputs } from '../build/fingerprints.js';
import type { PartOutcome } from '../call-plan.js';
import type { Session } from '../session.js';
import { asMiss, reuseOrRun } from '../step.js';
import { hasFilter } from './arguments.js';
import { execute, verdictOf } from './execute.js';
import { Guesses } from './key/guesses.js';
import { TestInputs } from './key/key.js';
import { keyFor } from './key/stored-code.js';
import { Leftovers } from './leftovers.js';
import type { Manner } from './manner.js';
import { Passes } from './passes.js';
import type { HistoryRecord, PassRecord } from './records.js';
import { isSummary, pathEnding } from './runner-output.js';
import type { TestRun } from './runs.js';
import { hideResultsFromGit } from './runs.js';
import { byUrgency, chooseRuns, planOf } from './schedule.js';
import type { TestSettings } from './settings.js';
import { runsEveryTest } from './settings.js';

interface StaleRun extends TestRun {
  /** Missing if the run's key could not be taken, which `reason` then says. */
  passes?: Passes;
  history?: HistoryRecord | undefined;
  reason: Reason;
}

type Finding = Omit<TestResult, 'path' | 'framework'>;

/** Stands in a stored line for the run's own results folder. */
const RESULTS = '<results>';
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
  const runner = new Runner(session, settings, manner);
  const ending = await runner.runAll(runs).catch((error: unknown) => {
    if (error instanceof InterruptedError) return { error: error.message, testPlan: undefined };
    throw error;
  });
  const tests = runner.results.sort((a, b) => (`${a.path} ${a.framework}` < `${b.path} ${b.framework}` ? -1 : 1));
  const success = ending.error === undefined && tests.every(({ outcome }) => outcome !== 'failed');
  const leavesTests = !runsEveryTest(settings, ending);
  // What fails its tests is not deployed, so the next run must still find it affected.
  if (success && !leavesTests && projects.length > 0) rememberOutputs(projects, session);
  const saved = tests.reduce((sum, { outcome, milliseconds }) => sum + (outcome === 'cached' ? milliseconds : 0), 0);
  return { report: { ...ending, success, tests, testMillisecondsSaved: saved }, status: runner.status, leavesTests };
}

class Runner {
  readonly results: TestResult[] = [];
  /** The exit status of the first run to fail. */
  status: number | undefined;
  private readonly leftovers: Leftovers;
  /** Before any input was measured. */
  private readonly keyed: Moment;
  private emptyRunsAccepted = true;

  constructor(
    private readonly session: Session,
    private readonly settings: TestSettings,
    private readonly manner: Manner,
  ) {
    this.leftovers = new Leftovers(session);
    this.keyed = session.clock.mark();
  }

  async runAll(every: TestRun[]): Promise<Pick<Report, 'error' | 'testPlan'>> {
    const { session, settings } = this;
    const runs = chooseRuns(every, session, settings);
    if (runs.length === 0 && !settings.shard) {
      const isPlatform = choosesPlatform(readGlobalJson(session.setup.settings.directory), session.setup.sdk);
      return this.nothingRan('The solution has no test project.', !isPlatform);
    }
    try {
      const stale = await this.reusePasses(runs, every);
      if (settings.plan !== undefined) return { testPlan: planOf(stale, settings.plan) };
      await this.inParallel(stale.sort(byUrgency));
    } finally {
      hideResultsFromGit(runs, session);
      this.leftovers.save();
    }
    return runsEveryTest(settings, {}) && this.results.length === 0
      ? this.nothingRan('No test matches the filter.', this.emptyRunsAccepted)
      : {};
  }

  /** Running no test is a failure where it is one for `dotnet test`. */
  private nothingRan(message: string, accepted: boolean): { error?: string } {
    if (accepted) this.session.emit({ type: 'caution', message });
    return accepted ? {} : { error: message };
  }

  private async reusePasses(runs: TestRun[], every: TestRun[]): Promise<StaleRun[]> {
    const { session, manner, leftovers } = this;
    const results = every.map((run) => session.roots.store(run.results));
    const { observer } = session.look();
    const inputs = new TestInputs(observer, new Guesses(observer), manner.keyedArguments, results, leftovers.files);
    const stale: StaleRun[] = [];
    // Every key is taken before any file is put back.
    const keyed = runs.flatMap((run) => {
      try {
        return { run, passes: new Passes(run, keyFor(run, inputs, session), session) };
      } catch (error) {
        stale.push({ ...run, reason: asMiss(error) });
        return [];
      }
    });
    for (const { run, passes } of keyed) {
      const queue = (reason: Reason): void => void stale.push({ ...run, passes, history: passes.history, reason });
      await reuseOrRun(
        passes.asStep(observer, (pass) => this.replay(run, pass), queue),
        session,
      );
    }
    return stale;
  }

  private replay(run: TestRun, { counts, milliseconds, files, lines = [] }: PassRecord): void {
    const printed = lines.map((line) => this.session.roots.unmask(line).replaceAll(RESULTS, () => run.results));
    const written = files.flatMap(({ path, inResults }) => (inResults ? [] : path));
    const reason: Reason = { code: 'Unchanged', detail: 'they passed with the same inputs' };
    this.finish(run, { outcome: 'cached', reason, counts, milliseconds, failures: [] }, printed, written);
  }

  private async inParallel(stale: StaleRun[]): Promise<void> {
    const turns = new Map<unknown, StaleRun[]>();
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

  private async runOne(run: StaleRun): Promise<void> {
    const { session, manner } = this;
    const { roots } = session;
    const { record, target, passes, reason } = run;
    const command = manner.commandFor(run);
    session.emit({ type: 'test-started', path: record.project, framework: target.framework, reason });
    const moments = { keyed: this.keyed, start: session.clock.at(Date.now()) };
    const execution = await execute(run, command, manner.showsDotnetsLines, session);
    const { milliseconds, lines } = execution;
    const { written, problem } = passes
      ? this.leftovers.inspect(run, passes.files, manner.sharedFolders(run), lines, moments)
      : { written: [] };
    const own = pathsBelow(run.results).map((path) => join(run.results, path));
    const files = [...own, ...written.map((path) => roots.locate(path))];
    const { empty, ...verdict } = verdictOf(execution, command, files, roots);
    if (verdict.outcome === 'failed') this.status ??= execution.status || 1;

    const save = (): Reason | undefined => {
      const unsound = problem ?? manner.whyOtherAssembly?.(run, lines);
      if (!passes || unsound) return unsound ? { code: 'NotRecorded', detail: unsound } : reason;
      const summary = lines
        .filter((line) => isSummary(line) || files.includes(resolve(pathEnding(line) ?? '')))
        .map((line) => roots.mask(line.replaceAll(run.results, RESULTS)));
      const shown = manner.showsDotnetsLines ? summary : undefined;
      return passes.savePass({ ...execution, ...moments, counts: verdict.counts, lines: shown, written });
    };
    const notSaved = verdict.outcome === 'passed' && !empty ? save() : undefined;
    passes?.saveHistory(execution, verdict.outcome);
    const result = { ...verdict, reason, milliseconds, notSaved };
    if (empty) this.finishEmpty(run, result, empty.accepted, execution.unshown);
    else this.finish(run, result, execution.unshown, written);
  }

  private finishEmpty(run: TestRun, result: Finding, accepted: boolean, lines: string[]): void {
    const { emit } = this.session;
    const [path, { framework }] = [run.record.project, run.target];
    this.emptyRunsAccepted &&= accepted;
    if (hasFilter(this.settings.arguments)) emit({ type: 'test-filtered-out', path, framework });
    else if (!accepted)
      this.finish(run, { ...result, outcome: 'failed', error: `${NO_TESTS.detail}. ${IF_NO_TEST_PROJECT}` }, lines);
    else {
      this.finish(run, { ...result, notSaved: NO_TESTS }, lines);
      emit({ type: 'caution', message: `${path} (${framework}) has no tests. ${IF_NO_TEST_PROJECT}.` });
    }
  }

  /** `written` are the run's result files outside its own folder. */
  private finish(run: TestRun, finding: Finding, printed: string[], written: string[] = []): void {
    const { paths, lines } = this.manner.deliver?.(run, printed) ?? { paths: [], lines: printed };
    this.leftovers.noteResults([...written, ...paths.map((path) => this.session.roots.store(path))]);
    const result = { path: run.record.project, framework: run.target.framework, ...finding };
    this.results.push(result);
    this.session.emit({ type: 'test-finished', result, lines });
  }
}
