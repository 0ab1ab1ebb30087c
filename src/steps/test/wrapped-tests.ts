// `dotnet test` under `futd wrap`. Passes are keyed and stored as for `futd test`, but nothing of that command's own
// habits applies: the runner and its arguments are the user's, no report is added, and results land where dotnet puts them.
import { availableParallelism } from 'node:os';
import { dirname, join, posix, resolve } from 'node:path';
import { type Call, valueIn, wordsFor } from '../../call/read-call.js';
import { choosesPlatform, readGlobalJson } from '../../dotnet/global-json.js';
import { isWithin, isWritable } from '../../model/paths.js';
import type { Reason } from '../../model/reasons.js';
import type { TestResult } from '../../model/report.js';
import type { Moment } from '../../workspace/drive-clock.js';
import { isFile, pathsBelow, readText, remove } from '../../workspace/files.js';
import { memo } from '../../workspace/memo.js';
import { resolvePath } from '../../workspace/roots.js';
import type { Session } from '../session.js';
import { propertiesFor } from './command.js';
import { LISTED_FAILURES, located } from './execute.js';
import { Guesses } from './key/guesses.js';
import { TestInputs } from './key/key.js';
import { keyFor } from './key/stored-code.js';
import { Leftovers } from './leftovers.js';
import { Passes } from './passes.js';
import type { PassRecord } from './records.js';
import { deliver, relocated } from './result-files.js';
import { countsIn, isSummary, pathEnding } from './runner-output.js';
import { type TestRun, testRuns } from './runs.js';
import { parseTrx } from './trx.js';
import { runWatched } from './watch.js';

interface KeyedJob extends TestRun {
  passes: Passes;
  /** The files in its key. */
  files: ReadonlySet<string>;
}

/** futd gives these itself. */
const REPLACED = ['no-build', 'results-directory'];
/** Stands in a stored line for the job's own results folder. */
const RESULTS = '<results>';

export class WrappedTests {
  readonly results: TestResult[] = [];
  /** That of the first run to fail. */
  status = 0;
  /** Why only dotnet can give this call's verdict, if so. */
  readonly refusal: string | undefined;
  private readonly jobs: TestRun[];
  private readonly arguments: string[];
  private readonly resultsDirectory: string | undefined;
  private readonly leftovers: Leftovers;
  private readonly keyed: Moment;

  constructor(
    private readonly session: Session,
    private readonly call: Call,
  ) {
    const given = valueIn(call, 'results-directory');
    const [framework, verbosity] = [valueIn(call, 'framework'), valueIn(call, 'verbosity')];
    const options = call.options.filter(({ name }) => !REPLACED.includes(name));
    this.resultsDirectory = given && resolvePath(session.setup.settings.directory, given);
    this.arguments = [...(verbosity ? ['--verbosity', verbosity] : []), ...wordsFor('step', { options }), ...call.rest];
    const collectsCoverage = session.setup.args.properties.some((pair) =>
      /^CollectCoverage=true$/i.test(pair.join('=')),
    );
    const everyJob = testRuns(session, { arguments: [] });
    this.jobs = everyJob
      .filter(({ target }) => !framework || target.framework.toLowerCase() === framework.toLowerCase())
      .map(({ record, target }) => ({
        record,
        // An earlier build does not know of a property that only this call has.
        target: { ...target, collectsCoverage: target.collectsCoverage || collectsCoverage },
        results: session.scratch.folder(),
      }));
    const lacking = everyJob.find(({ record }) => !this.jobs.some((job) => job.record === record));
    if (everyJob.length === 0) this.refusal = 'futd knows of no test project in it';
    else if (lacking) this.refusal = `${lacking.record.project} has no tests for that framework`;
    this.leftovers = new Leftovers(session);
    this.keyed = session.clock.mark();
  }

  async run(): Promise<void> {
    const { session, call } = this;
    const { observer } = session.look();
    const keyedArguments = ['dotnet test', String(this.resultsDirectory !== undefined), ...this.arguments];
    const inputs = new TestInputs(observer, new Guesses(observer), keyedArguments, [], this.leftovers.files);
    // Every key is taken before any file is put back.
    const keyed = this.jobs.map((job): KeyedJob => {
      const key = keyFor(job, inputs, session);
      return { ...job, files: key.files, passes: new Passes(job, key, session) };
    });
    // A project's frameworks share its TestResults folder, so they take turns.
    const byProject = new Map<string, (() => Promise<void>)[]>();
    for (const job of keyed) {
      const found = job.passes.reuse(observer);
      if ('pass' in found) this.replay(job, found.pass);
      else memo(byProject, job.record.project, () => []).push(() => this.runOne(job, found.reason));
    }
    const queue = [...byProject.values()];
    const worker = async (): Promise<void> => {
      for (let runs = queue.shift(); runs; runs = queue.shift()) for (const run of runs) await run();
    };
    // Tests that share a database are kept apart in this way.
    const most = Number(valueIn(call, 'maxcpucount') || valueIn(call, 'max-parallel-test-modules'));
    const ended = await Promise.allSettled(Array.from({ length: most || availableParallelism() }, worker));
    this.leftovers.save();
    for (const each of ended) if (each.status === 'rejected') throw each.reason;
  }

  private replay(job: KeyedJob, { counts, milliseconds, files, lines = [] }: PassRecord): void {
    const printed = lines.map((line) => this.session.roots.unmask(line).replaceAll(RESULTS, () => job.results));
    const written = files.flatMap(({ path, inResults }) => (inResults ? [] : path));
    const reason: Reason = { code: 'Unchanged', detail: 'they passed with the same inputs' };
    this.finish(job, { outcome: 'cached', reason, counts, milliseconds, failures: [] }, printed, written);
  }

  private async runOne(job: KeyedJob, reason: Reason): Promise<void> {
    const { session } = this;
    const { setup, roots, signal } = session;
    session.emit({ type: 'test-started', path: job.record.project, framework: job.target.framework, reason });
    const start = session.clock.at(Date.now());
    const lines: string[] = [];
    const held: string[] = [];
    const onLine = (line: string): void => {
      lines.push(line);
      // A file in the run's own folder gets its real path only when the run has ended.
      if (held.length > 0 || line.includes(job.results)) held.push(line);
      else session.emit({ type: 'dotnet-output', line });
    };
    const onRepeat = (): void => {
      for (const path of pathsBelow(job.results)) remove(join(job.results, path));
      lines.length = held.length = 0;
    };
    const watched = await runWatched(
      this.commandFor(job),
      { ...setup.settings, signal, onLine, onRepeat },
      job,
      session,
    );
    const status = watched.status ?? 1;
    const run = { counts: countsIn(lines), milliseconds: Date.now() - start.local };
    const { written, problem } = this.inspect(job, lines, start);
    const outcome = status === 0 ? 'passed' : 'failed';
    this.status ||= status;

    const own = [
      ...pathsBelow(job.results).map((path) => join(job.results, path)),
      ...written.map((path) => roots.locate(path)),
    ];
    let notSaved: Reason | undefined;
    if (outcome === 'passed') {
      const summary = lines
        .filter((line) => isSummary(line) || own.includes(resolve(pathEnding(line) ?? '')))
        .map((line) => roots.mask(line.replaceAll(job.results, RESULTS)));
      notSaved = problem
        ? { code: 'NotRecorded', detail: problem }
        : job.passes.savePass({ ...run, ...watched, written, lines: summary, keyed: this.keyed, start });
    }
    job.passes.saveHistory({ ...run, doubt: watched.doubt, verdict: outcome });
    const [report] = own.filter((path) => path.endsWith('.trx')).flatMap((path) => parseTrx(readText(path)) ?? []);
    const failures = (report?.failures ?? []).slice(0, LISTED_FAILURES).map((failure) => located(failure, roots));
    const error =
      outcome === 'failed' && failures.length === 0
        ? `dotnet test ended with ${status}; its output says why`
        : undefined;
    this.finish(job, { ...run, outcome, reason, failures, error, notSaved }, held, written);
  }

  private commandFor(job: TestRun): string[] {
    const { setup, roots } = this.session;
    const project = roots.locate(job.record.project);
    const isPlatform = choosesPlatform(readGlobalJson(setup.settings.directory), setup.sdk);
    return [
      'test',
      ...(isPlatform ? ['--project', project] : [project, '-tl:off']),
      ...['--no-build', '--framework', job.target.framework, ...propertiesFor(job, this.session)],
      ...(this.resultsDirectory ? ['--results-directory', job.results] : []),
      ...this.arguments,
    ];
  }

  /** Finds the result files that a run wrote outside its own folder, and why its pass cannot be stored, if it cannot. */
  private inspect(job: KeyedJob, lines: string[], start: Moment): { written: string[]; problem: string | undefined } {
    const { roots } = this.session;
    const { observer } = this.session.look();
    const { record, target } = job;
    const { results, changed } = this.leftovers.inspect(job, job.files, { keyed: this.keyed, start }, observer);
    const usual = [record.project, target.assembly].map((path) => posix.join(posix.dirname(path), 'TestResults'));
    const printed = lines.flatMap((line) => pathEnding(line) ?? []).filter(isFile);
    const found = [
      ...usual.flatMap((folder) => observer.listing.everyFile(folder)),
      ...printed.map((path) => roots.store(resolve(path))),
    ]
      .filter((path) => !isWithin(path, roots.store(job.results)) && start.precedesChangeOf(roots.locate(path)))
      .filter((path) => !job.files.has(path) || this.session.settled.claimsOn(path).length === 0);
    const written = [...new Set([...results, ...found])];
    const outside = written.find((path) => !isWritable(path));
    const folder = dirname(roots.locate(target.assembly)).toLowerCase();
    const problems = [
      changed && !written.includes(changed) && `${changed} changed while they ran`,
      outside && `they wrote ${outside}, which is outside the workspace`,
      target.collectsCoverage && written.length === 0 && 'their coverage file was not found; name it in futd.json',
      // The key describes one assembly, and with --no-build dotnet alone decides which it tests.
      valueIn(this.call, 'no-build') !== undefined &&
        !lines.some((line) => line.toLowerCase().includes(folder)) &&
        'dotnet did not name the assembly that was built',
    ];
    return { written: written.filter(isWritable), problem: problems.find(Boolean) || undefined };
  }

  private finish(
    job: TestRun,
    outcome: Omit<TestResult, 'path' | 'framework'>,
    lines: string[],
    written: string[],
  ): void {
    const { session, resultsDirectory: to } = this;
    const moved = to ? deliver(job.results, to) : new Map<string, string>();
    const { observer } = session.look();
    const delivered = [...moved.values()].map((path) => session.roots.store(path)).filter(isWritable);
    // Results that lie among the inputs must not make the next call run the tests again.
    for (const path of [...written, ...delivered.flatMap((each) => [each, ...observer.listing.everyFile(each)])])
      if (isFile(session.roots.locate(path))) this.leftovers.note(path, observer);
    const result = { path: job.record.project, framework: job.target.framework, ...outcome };
    this.results.push(result);
    session.emit({
      type: 'test-finished',
      result,
      lines: lines.map((line) => (to ? relocated(line, job.results, to, moved) : line)),
    });
  }
}
