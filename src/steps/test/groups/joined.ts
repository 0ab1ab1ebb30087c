// Makes one result of a test project's groups: one report, one summary and one count, as a whole run would have left.
import { dirname, extname } from 'node:path';
import { LIMITS } from '../../../model/limits.js';
import type { TestCounts } from '../../../model/report.js';
import { isFile, namesIn, readText, remove, statOf, writeAtomically } from '../../../workspace/files.js';
import { withSlashes } from '../../../workspace/roots.js';
import { countOf } from '../counts.js';
import type { Finished } from '../finished.js';
import { isInTestResults } from '../leftovers.js';
import { countsIn, isSummary, pathEnding, withTotals } from '../runner-output.js';
import { joinTrx } from './join-trx.js';

/** A group that passed, with the text of its report. */
export interface Part extends Finished {
  trx: string | undefined;
}

/** Why a run that left what this one did cannot be made in groups, as a clause. */
export function whyNotJoinable(
  { reports, appendedTo, finding, summary }: Finished,
  showsLines: boolean,
): string | undefined {
  const other = reports.find((file) => extname(file) !== '.trx') ?? reports[1];
  if (other) return `futd joins only one TRX report, and they write a ${extname(other) || 'further'} file too`;
  if (reports.some((file) => (statOf(file)?.size ?? 0) > LIMITS.textBytes)) return 'their report is too large';
  if (appendedTo.length > 0) return `they write to ${appendedTo[0]}`;
  return showsLines && countsIn(summary).passed !== finding.counts.passed
    ? 'futd cannot read the totals that dotnet prints'
    : undefined;
}

/** Any other report may be a file of the repository's that the tests keep up to date. */
export function isDisposable(report: string): boolean {
  return extname(report) === '.trx' || isInTestResults(withSlashes(report));
}

/** Takes a group's reports away, since the next group may write to the same place. */
export function takeReports(finished: Finished): Part {
  const [report] = finished.reports.filter((file) => extname(file) === '.trx' && isFile(file));
  const trx = report && (statOf(report)?.size ?? 0) <= LIMITS.textBytes ? readText(report) : undefined;
  for (const file of [...finished.reports.filter(isDisposable), ...(finished.coverage?.files ?? [])])
    removeWithFolders(file);
  return { ...finished, trx };
}

/** VSTest makes folders for each run's attachments. */
function removeWithFolders(file: string): void {
  remove(file);
  const isOwn = (folder: string): boolean =>
    /[\\/]([\da-f-]{36}|[^\\/]*\d\d_\d\d_\d\d[^\\/]*([\\/]In([\\/][^\\/]+)?)?)$/.test(folder);
  for (let folder = dirname(file); isOwn(folder) && namesIn(folder).length === 0; folder = dirname(folder))
    remove(folder);
}

/** Writes the joined report where the last group wrote its own. Gives a clause if the parts do not add up. */
export function join(parts: readonly Part[], showsLines: boolean): Finished | string {
  const unfit = parts.map((part) => whyNotJoinable(part, showsLines)).find(Boolean);
  if (unfit) return unfit;
  const filled = parts.filter(({ finding }) => countOf(finding.counts) > 0);
  const last = filled.at(-1);
  if (!last) return 'no group has a test';
  const litter = parts.flatMap((part) => part.litter);
  const twice = litter.find((file, index) => litter.indexOf(file) < index);
  if (twice) return `two groups write ${twice}`;
  if (parts.some(({ coverage }) => !coverage !== !last.coverage)) return 'coverlet gave futd no counts for a group';
  const [report] = last.reports;
  const trx = report && joinTrx(filled.map((part) => part.trx ?? ''));
  if (report ? !trx : filled.some((part) => part.trx)) return "the groups' reports overlap, or cannot be joined";
  if (report && trx) writeAtomically(report, trx);

  const reused = parts.filter(({ finding }) => finding.outcome === 'cached');
  const ran = parts.filter((part) => !reused.includes(part));
  const total = (among: readonly Part[], kind: keyof TestCounts): number =>
    among.reduce((sum, { finding }) => sum + finding.counts[kind], 0);
  const timeOf = (among: readonly Part[]): number => among.reduce((sum, { finding }) => sum + finding.milliseconds, 0);
  const counts = { passed: total(parts, 'passed'), failed: total(parts, 'failed'), skipped: total(parts, 'skipped') };
  // A report has NUnit's inconclusive tests, and dotnet's totals do not.
  const skipped = showsLines ? parts.reduce((sum, { summary }) => sum + countsIn(summary).skipped, 0) : counts.skipped;
  const isAboutTests = (line: string, { reports, coverage }: Part): boolean =>
    line.trim() !== '' &&
    !isSummary(line) &&
    !isRoutine(line) &&
    !coverage?.files.includes(pathEnding(line) ?? '') &&
    !(reports.length > 0 && pathEnding(line)?.endsWith('.trx'));
  const earlier = filled.slice(0, -1).flatMap((part) => part.lines.filter((line) => isAboutTests(line, part)));
  const { reason } = (ran[0] ?? last).finding;
  const groups = { total: parts.length, reused: reused.length, reusedTests: total(reused, 'passed') };
  return {
    ...last,
    litter,
    coverage: last.coverage && { ...last.coverage, hits: parts.flatMap(({ coverage }) => coverage?.hits ?? []) },
    empty: undefined,
    lines: [...earlier, ...withTotals(last.lines, { ...counts, skipped }, timeOf(parts))],
    finding: {
      outcome: ran.length > 0 ? 'passed' : 'cached',
      reason,
      counts,
      failures: [],
      milliseconds: timeOf(ran.length > 0 ? ran : parts),
      groups: { ...groups, reusedMilliseconds: timeOf(reused) },
      notSaved: parts.flatMap(({ finding }) => finding.notSaved ?? [])[0],
    },
  };
}

/** What a runner says of any run, as it starts and ends. */
function isRoutine(line: string): boolean {
  return /^(A total of \d+ test files|Starting test execution|VSTest version|Running tests from |\s*(\[coverlet\] *$|Calculating coverage result))|\|\w+\) passed \(.*\)$/.test(
    line,
  );
}
