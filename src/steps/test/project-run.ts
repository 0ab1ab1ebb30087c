// One test project for one framework, from its first look at the cache to its result: whole, or in groups of classes.
//
// Tests may depend on each other, so a group's failure is no verdict. The whole project is then run, and that run counts.
// So it is whenever the groups' results do not add up to what a whole run would have left.

import { FORCED, type Reason } from '../../model/reasons.js';
import { remove } from '../../workspace/files.js';
import type { Session } from '../session.js';
import { reuseOrRun } from '../step.js';
import { hasFilter } from './arguments.js';
import { countOf } from './counts.js';
import { ReportRun } from './coverage/report-run.js';
import type { Finished } from './finished.js';
import type { Grouping } from './groups/grouping.js';
import { isDisposable, join, type Part, takeReports } from './groups/joined.js';
import type { Group } from './groups/partition.js';
import type { Leftovers } from './leftovers.js';
import type { RunMaker, StaleRun } from './make-run.js';
import type { Manner } from './manner.js';
import type { Passes } from './passes.js';
import type { TestRun } from './runs.js';

const COVERAGE_MOVED: Reason = {
  code: 'InputChanged',
  detail: 'their coverage report must be written for the new code',
};
const UNCOVERED: Reason = {
  code: 'InputChanged',
  detail: 'coverlet did not accept the coverage of their stored passes',
};

export interface Surroundings {
  session: Session;
  manner: Manner;
  maker: RunMaker;
  leftovers: Leftovers;
}

/** What is left to do for a test run. `reason` and `history` are for planning and ordering. */
export interface Pending extends Pick<StaleRun, 'record' | 'target' | 'results' | 'reason' | 'history'> {
  make(): Promise<Finished>;
}

export class ProjectRun {
  private readonly whole: TestRun;
  /** The groups that were reused or made so far. */
  private readonly parts: Part[] = [];

  /** `run` has a group if other shards take the rest of the project. */
  constructor(
    private readonly run: TestRun,
    private readonly passes: Passes,
    /** Given if the run's passes are keyed on methods. */
    private readonly grouping: Grouping | undefined,
    private readonly around: Surroundings,
  ) {
    this.whole = { ...run, group: undefined };
  }

  /** Puts back what stands. Gives the result if that is all. */
  async reuse(): Promise<Finished | Pending> {
    const { run, passes, grouping } = this;
    if (run.group) {
      const share = await this.lookUp(run.group);
      return 'finding' in share ? this.asShare(share) : { ...share, make: () => this.makeShare(share) };
    }
    const whole = await this.lookUp(undefined);
    if ('finding' in whole) return this.withCoverage(whole);
    // Passes of groups say nothing of a failure that needs the whole project.
    const mustBeWhole = whole.reason === FORCED || passes.disabled || passes.history?.failedWith;
    const groups = mustBeWhole ? [] : (grouping?.groups() ?? []);
    return groups.length > 0 ? this.reuseGroups(groups, whole) : { ...whole, make: () => this.makeWhole(whole.reason) };
  }

  private async lookUp(group: Group | undefined): Promise<Finished | StaleRun> {
    const { session, maker } = this.around;
    const [run, passes] = [{ ...this.run, group }, group ? this.passes.ofGroup(group) : this.passes];
    return reuseOrRun(
      passes.asStep<Finished | StaleRun>(
        (pass, reason) => maker.reused(run, pass, reason),
        (reason) => ({ ...run, passes, history: passes.history, reason }),
      ),
      session,
    );
  }

  private async reuseGroups(groups: readonly Group[], whole: StaleRun): Promise<Finished | Pending> {
    const stale: StaleRun[] = [];
    for (const group of groups) {
      const found = await this.lookUp(group);
      if ('finding' in found) this.parts.push(takeReports(found));
      else stale.push(found.reason.code === 'FirstRun' ? { ...found, reason: whole.reason } : found);
    }
    const [first] = stale;
    if (!first) {
      const joined = this.joinOrExplain();
      if (typeof joined !== 'string') return this.withCoverage(joined);
      return { ...whole, make: () => this.makeWhole(whole.reason, joined) };
    }
    const share = (whole.history?.milliseconds ?? 0) / groups.length;
    const history = whole.history && {
      ...whole.history,
      milliseconds: stale.reduce((sum, each) => sum + (each.history?.milliseconds ?? share), 0),
      alone: stale.some((each) => (each.history ?? whole.history)?.alone),
    };
    return { ...first, history, make: () => this.makeGroups(stale, first.reason) };
  }

  private async makeGroups(stale: readonly StaleRun[], reason: Reason): Promise<Finished> {
    for (const run of stale) {
      const finished = await this.around.maker.make(run);
      if (finished.finding.outcome === 'failed') return this.judgeAgain(run, finished);
      this.parts.push(takeReports(finished));
    }
    const joined = this.joinOrExplain();
    if (typeof joined === 'string') return this.makeWhole(reason, joined);
    const found = await this.withCoverage(joined);
    const finished = 'make' in found ? await found.make() : found;
    if (finished.finding.groups) this.grouping?.afterGroups(finished);
    return finished;
  }

  /** Brings the result's coverage files up to date, unless that takes a run. */
  private async withCoverage(result: Finished): Promise<Finished | Pending> {
    const { coverage } = result;
    if (!coverage || coverage.isCurrent) return result;
    const { session, maker } = this.around;
    const reportRun = new ReportRun(result, coverage, this.whole, this.passes, session, maker);
    const make = async (): Promise<Finished> => {
      const finished = await reportRun.make();
      if (finished) return finished;
      // Most often a threshold was missed, and then dotnet's own words and status should say so.
      this.parts.push(takeReports(result));
      return this.makeWhole(UNCOVERED, result.finding.groups && UNCOVERED.detail);
    };
    const pending = { ...this.whole, history: reportRun.history, reason: COVERAGE_MOVED, make };
    return (await reportRun.reuse()) ?? pending;
  }

  private joinOrExplain(): Finished | string {
    const joined = join(this.parts, this.around.manner.showsDotnetsLines);
    if (typeof joined === 'string') return joined;
    const incomplete = this.grouping?.whyIncomplete(joined, this.passes.hashOfTests);
    if (incomplete) takeReports(joined);
    return incomplete ?? joined;
  }

  private async makeShare(run: StaleRun): Promise<Finished> {
    const finished = await this.around.maker.make(run);
    if (finished.finding.outcome === 'failed') return this.judgeAgain(run, finished);
    // Each shard is given some classes, so one that finds no test shows that the filter was misread.
    if (countOf(finished.finding.counts) > 0 || hasFilter(this.around.manner.keyedArguments))
      return this.asShare(finished);
    this.parts.push(takeReports(finished));
    return this.makeWhole(run.reason);
  }

  private asShare(finished: Finished): Finished {
    return { ...finished, finding: { ...finished.finding, part: this.run.group?.name } };
  }

  private async judgeAgain({ group, reason, results }: StaleRun, failed: Finished): Promise<Finished> {
    const { session, leftovers } = this.around;
    const warn = (text: string): void =>
      session.emit({ type: 'warning', message: `${this.run.record.project}: ${text}` });
    // A test may bring a file up to date, and fail to say that it was not. It would pass a second time.
    const [altered] = [
      ...(failed.removed ?? []),
      ...failed.litter.filter((path) => !leftovers.knows(path)),
      ...failed.reports.filter((file) => !isDisposable(file) && !file.startsWith(results)),
    ];
    if (altered) {
      warn(`${group?.name} failed and changed ${altered}, so its failure stands. The report has only its tests.`);
      return failed;
    }
    this.parts.push(takeReports(failed));
    const detail = `${reason.detail}; ${group?.name} failed, so the whole project runs`;
    const trouble = `${failed.finding.failures[0]?.name ?? group?.name} failed in a group and passed with the whole project`;
    const whole = await this.makeWhole({ ...reason, detail }, trouble);
    if (whole.finding.outcome === 'passed') warn(`${trouble}. It is flaky, or depends on other tests.`);
    return whole;
  }

  /** `trouble` is what went wrong with its groups. */
  private async makeWhole(reason: Reason, trouble?: string): Promise<Finished> {
    const { passes } = this;
    const { session, maker, leftovers } = this.around;
    // The whole run must not find what its groups left.
    for (const path of this.parts.flatMap(({ litter }) => litter))
      if (leftovers.knows(path)) remove(session.roots.locate(path));
    const finished = await maker.make({ ...this.whole, passes, history: passes.history, reason });
    if (finished.finding.outcome !== 'passed' || finished.empty || passes.disabled) return finished;
    const whyNoGroups = this.grouping?.afterWholePass(finished, passes.hashOfTests, trouble);
    return { ...finished, finding: { ...finished.finding, whyNoGroups } };
  }
}
