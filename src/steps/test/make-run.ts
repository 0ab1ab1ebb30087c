// Makes one test run, of a whole project or of one group, and stores its pass.

import { basename, dirname, join, resolve } from 'node:path';
import type { Reason } from '../../model/reasons.js';
import { redactor } from '../../report/github/redact.js';
import { pathsBelow, remove } from '../../workspace/files.js';
import type { Session } from '../session.js';
import { assignmentsIn, splitOffVariables } from './arguments.js';
import { type Measured, Measurement } from './coverage/coverlet.js';
import { onlyRun } from './coverage/hits.js';
import { coverageOf, withCoverage } from './coverage/stored-hits.js';
import type { Execution } from './execute.js';
import { execute, verdictOf } from './execute.js';
import type { Finished } from './finished.js';
import { filtersFor } from './groups/filters.js';
import type { Manner } from './manner.js';
import type { Assemblies } from './methods/assemblies.js';
import { ADVICE_ON_INLINING, NO_INLINING } from './methods/inlining.js';
import { usageOf } from './methods/usage.js';
import { type Passes, SAME_USAGE } from './passes.js';
import type { Recorder } from './record/recorder.js';
import type { CoverageRecord, HistoryRecord, PassRecord, Usage } from './records.js';
import { whyLogIsUnsafe } from './result-files.js';
import type { Coverlet } from './run-settings.js';
import { isSummary, namesSkippedTest, pathEnding } from './runner-output.js';
import type { TestRun } from './runs.js';
import type { TestSettings } from './settings.js';

export interface StaleRun extends TestRun {
  /** Missing if the run's key could not be taken, which `reason` then says. */
  passes?: Passes;
  history?: HistoryRecord | undefined;
  reason: Reason;
}

/** Stands in a stored line for the run's own results folder. */
const RESULTS = '<results>';

const OTHER_COVERAGE = "their coverage is measured, and not by coverlet's collector or its MSBuild package alone";

export class RunMaker {
  constructor(
    private readonly session: Session,
    private readonly settings: TestSettings,
    private readonly manner: Manner,
    private readonly recorder: Recorder,
    /** Set under `--select-tests methods`. */
    private readonly assemblies: Assemblies | undefined,
  ) {}

  /** Whether a run's pass is keyed on the methods that it runs. */
  followsMethods(run: TestRun, passes: Passes | undefined): boolean {
    return !run.mergeWith && Boolean(passes?.keyed.libraries.size) && typeof this.coverletFor(run, passes) !== 'string';
  }

  /** How coverlet measures a run, if it does. Gives a clause if passes cannot be keyed on methods. */
  private coverletFor(run: TestRun, passes: Passes | undefined): Coverlet | string | undefined {
    if (!this.assemblies || !passes) return 'tests are selected by assembly';
    const { mayCollectCoverage, coverlet, hookedTarget } = passes.settings;
    if (!mayCollectCoverage || passes.keyed.libraries.size === 0) return undefined;
    if (!coverlet || this.manner.runnerOf(run) !== 'vstest' || !filtersFor(run, 'vstest')) return OTHER_COVERAGE;
    return hookedTarget ? `their coverage is measured, and the target ${hookedTarget} may read it` : coverlet;
  }

  /** A pass whose files have been put back. */
  reused(run: TestRun, pass: PassRecord, reason: Reason): Finished {
    const { counts, milliseconds, lines = [], files, appended = {} } = pass;
    const { assemblies, session } = this;
    const { roots } = session;
    const isCurrent = !run.group && reason !== SAME_USAGE;
    const measured = assemblies && !isCurrent ? coverageOf(pass, run, assemblies, session) : undefined;
    const reports = files.flatMap(({ path, inResults, litter }) =>
      litter ? [] : inResults ? join(run.results, path) : roots.locate(path),
    );
    const printed = lines.map((line) => roots.unmask(line).replaceAll(RESULTS, () => run.results));
    return {
      finding: { outcome: 'cached', reason, counts, milliseconds, failures: [] },
      lines: printed,
      summary: printed,
      ...lessCoverage(reports, measured, isCurrent),
      litter: files.flatMap(({ path, litter }) => (litter ? path : [])),
      appendedTo: Object.keys(appended),
    };
  }

  async make(run: StaleRun): Promise<Finished> {
    const { session, manner } = this;
    const { roots } = session;
    const { record, target, passes, reason, group } = run;
    const followsMethods = this.followsMethods(run, passes);
    const coverlet = this.coverletFor(run, passes);
    const measurement = typeof coverlet === 'object' ? new Measurement(coverlet, run, session) : undefined;
    const isChosen = Object.keys(session.setup.settings.environment).some((name) => /_JitNoInline$/i.test(name));
    const keptDoubt = passes?.keptDoubt;
    const stopsInlining = followsMethods && !keptDoubt && passes?.inlining === 'off' && !isChosen;
    const plain = manner.commandFor(run, followsMethods);
    const usual = measurement?.commandFor(plain) ?? plain;
    const command = stopsInlining ? { ...usual, variables: { ...usual.variables, ...NO_INLINING } } : usual;
    const why = group ? { ...reason, detail: `${group.name}: ${reason.detail}` } : reason;
    if (!run.mergeWith)
      session.emit({ type: 'test-started', path: record.project, framework: target.framework, reason: why });
    const watching = passes?.disabled || keptDoubt ? 'not' : passes?.settings.mayDump ? 'by events' : 'traced';
    // A group's lines wait, since its totals are not the project's.
    const methods = followsMethods ? (measurement ? 'by name' : 'by row') : undefined;
    const how = { streams: manner.showsDotnetsLines && !group, watching, methods } as const;
    const end = this.recorder.begin(run, passes?.keyed, run.history?.rewrites ?? []);
    const execution = await execute(run, command, how, session).catch((error: unknown) => {
      end([]);
      throw error;
    });
    const { milliseconds, lines, status } = execution;
    const measured = measurement?.take(lines);
    const recording = end(lines, execution.trace);
    const own = pathsBelow(run.results).map((path) => join(run.results, path));
    const written = [...own, ...recording.changes.results.map((path) => roots.locate(path))];
    const { empty, times, ...verdict } = verdictOf(execution, command, written, roots);
    if (command.ownReport) remove(command.ownReport);
    const reports = written.filter((file) => file !== command.ownReport);

    const hooked = recording.traced ? undefined : passes?.settings.hookedTarget;
    const unseen = hooked && `the target ${hooked} runs with them, and futd did not see what it reads`;
    const pass = { ...execution, recording, doubt: keptDoubt ?? execution.doubt ?? recording.doubt ?? unseen };
    const save = (): Reason | undefined => {
      const { settings, args } = session.setup;
      const assigned = assignmentsIn(splitOffVariables(this.settings.arguments).variables);
      const redact = redactor([...Object.entries({ ...settings.environment, ...assigned }), ...args.properties]);
      const left = [...reports, ...recording.changes.litter.map((path) => roots.locate(path))];
      const unsound = manner.whyOtherAssembly?.(run, lines) ?? whyLogIsUnsafe(left, redact);
      if (!passes || unsound) return unsound ? { code: 'NotRecorded', detail: unsound } : reason;
      const namesResult = (line: string): boolean =>
        [dirname(roots.locate(record.project)), command.directory].some((folder) =>
          reports.includes(resolve(folder, pathEnding(line) ?? '')),
        );
      const summary = lines
        .filter((line) => isSummary(line) || namesResult(line) || (namesSkippedTest(line) && redact(line) === line))
        .map((line) => roots.mask(line.replaceAll(run.results, RESULTS)));
      return passes.savePass({
        ...pass,
        counts: verdict.counts,
        ...this.usageOf(run, passes, execution, left, measured),
        lines: manner.showsDotnetsLines ? summary : undefined,
      });
    };
    // The user's own filter may leave nothing of a group.
    const notSaved =
      verdict.outcome === 'passed' && (!empty || group) && !(run.mergeWith && !measured) ? save() : undefined;
    const processes = Array.isArray(execution.processes) ? execution.processes : [];
    passes?.saveHistory(
      pass,
      verdict.outcome,
      processes.reduce((sum, { inlinings }) => sum + inlinings, 0),
    );
    if (stopsInlining && verdict.outcome === 'failed' && !group)
      session.emit({ type: 'advice', message: ADVICE_ON_INLINING });
    return {
      finding: { ...verdict, reason, milliseconds, notSaved },
      lines: execution.unshown,
      summary: lines,
      ...lessCoverage(reports, measured, !group),
      litter: recording.changes.litter,
      removed: recording.changes.removed,
      appendedTo: Object.keys(execution.appended),
      empty,
      status,
      times,
    };
  }

  /** `left` are the files that the run left. */
  private usageOf(
    run: TestRun,
    passes: Passes,
    { processes = 'futd could not ask the runtime which of their methods ran', trace }: Execution,
    left: string[],
    measured: Measured | undefined,
  ): { usage?: Usage | string | undefined; coverage?: CoverageRecord } {
    const { assemblies, recorder } = this;
    if (!assemblies) return {};
    if (run.mergeWith) return { coverage: { names: measured?.names ?? [], hits: [] } };
    const { keyed } = passes;
    const coverlet = this.coverletFor(run, passes);
    if (typeof coverlet === 'string') return { usage: coverlet };
    if (coverlet && !measured) return { usage: 'their coverage is measured, and coverlet gave futd no counts' };
    const others = lessCoverage(left, measured, true).reports;
    if (others.some((file) => /coverage|cobertura|lcov/i.test(basename(file)))) return { usage: OTHER_COVERAGE };
    const facts = {
      assembly: run.target.assembly,
      keyed,
      group: measured?.hits.some(({ module }) => module === basename(run.target.assembly)) ? undefined : run.group,
      trace,
      wasChanged: (path: string): boolean => recorder.changedSinceKeys(path),
      isMeasured: measured !== undefined,
      assemblies,
    };
    const usage = typeof processes === 'string' ? processes : usageOf({ ...facts, processes });
    return measured ? withCoverage(usage, measured, keyed.libraries.keys(), assemblies) : { usage };
  }
}

/** Tells coverlet's files from a run's other reports. */
function lessCoverage(
  reports: readonly string[],
  measured: Measured | undefined,
  isCurrent: boolean,
): Pick<Finished, 'reports' | 'coverage'> {
  const files = reports.filter((file) => measured?.names.includes(basename(file)));
  const coverage = measured && { files, hits: onlyRun(measured.hits), isCurrent };
  return { reports: reports.filter((file) => !files.includes(file)), coverage };
}
