// Brings a result's coverage files up to date, when its hits come from several groups or from older code.
//
// Coverlet does that itself, in a report run: a run of no tests, which is handed the hits. So it lists the code that never
// ran, writes each format and judges the threshold as it would in a full run. That run has passes of its own, keyed on
// whole assemblies and on the hits, so it is not repeated while nothing changes.
import { readFileSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { isFile, remove, writeAtomically } from '../../../workspace/files.js';
import { hashText } from '../../../workspace/hash.js';
import type { Session } from '../../session.js';
import { reuseOrRun } from '../../step.js';
import { countOf } from '../counts.js';
import type { Coverage, Finished } from '../finished.js';
import type { Group } from '../groups/partition.js';
import type { RunMaker } from '../make-run.js';
import type { Passes } from '../passes.js';
import { isCoverageTable } from '../runner-output.js';
import type { TestRun } from '../runs.js';
import { asReport } from './hits.js';

const NO_TESTS: Group = { name: 'coverage report', own: ['futd.selects.no.test'], earlier: [] };

export class ReportRun {
  private readonly run: TestRun;
  private readonly passes: Passes;
  /** The result's own reports, which a logger may replace with those of no tests. */
  private readonly kept: [file: string, bytes: Buffer][];

  constructor(
    private readonly result: Finished,
    private readonly coverage: Coverage,
    whole: TestRun,
    passes: Passes,
    private readonly session: Session,
    private readonly maker: RunMaker,
  ) {
    const [mergeWith, report] = [session.scratch.file('.json'), asReport(coverage.hits)];
    writeFileSync(mergeWith, report);
    this.run = { ...whole, group: NO_TESTS, results: session.scratch.folder(), mergeWith };
    this.passes = passes.ofReportRun(this.run, hashText(session.roots.mask(report)));
    this.kept = result.reports.filter(isFile).map((file) => [file, readFileSync(file)]);
  }

  get history(): Passes['history'] {
    return this.passes.history;
  }

  /** The result with today's coverage, if an earlier report run had the same code and hits. */
  async reuse(): Promise<Finished | undefined> {
    const step = this.passes.asStep<Finished | undefined>(
      (pass, reason) => this.maker.reused(this.run, pass, reason),
      () => undefined,
    );
    const reused = await reuseOrRun(step, this.session);
    return reused && this.adopt(reused);
  }

  /** Undefined if the run failed, as it does below a threshold, or if coverlet did not take the hits. */
  async make(): Promise<Finished | undefined> {
    const { run, passes, result } = this;
    const made = await this.maker.make({ ...run, passes, history: passes.history, reason: result.finding.reason });
    const adopted = this.adopt(made);
    if (!adopted) return undefined;
    // A reused pass gives the time that it saved.
    const { outcome, milliseconds } = result.finding;
    const spent = made.finding.milliseconds;
    const finding = {
      ...result.finding,
      milliseconds: outcome === 'cached' ? Math.max(0, milliseconds - spent) : milliseconds + spent,
    };
    return { ...adopted, finding };
  }

  /** Puts the report run's coverage into the files that the result has, and removes all else that the run left. */
  private adopt({ finding, reports, coverage, lines }: Finished): Finished | undefined {
    const written = coverage?.files ?? [];
    const contents = new Map(written.filter(isFile).map((file) => [basename(file), readFileSync(file)]));
    for (const file of [...reports, ...written]) remove(file);
    const { files } = this.coverage;
    const hasAll = coverage && files.every((file) => contents.has(basename(file)));
    if (finding.outcome === 'failed' || countOf(finding.counts) > 0 || !hasAll) return undefined;
    for (const [file, bytes] of this.kept) writeAtomically(file, bytes);
    for (const file of files) writeAtomically(file, contents.get(basename(file)) as Buffer);
    const others = this.result.lines.filter((line) => !isCoverageTable(line));
    return { ...this.result, lines: [...others, ...lines.filter(isCoverageTable)] };
  }
}
