// Reads what `dotnet test` prints, with either runner. Only English is known; in another language nothing is found.
import type { TestCounts } from '../../model/report.js';

const LONGEST_LINE = 4_000;
const ONE_LINE = /^\s*\w+!\s+- Failed:\s*(\d+), Passed:\s*(\d+), Skipped:\s*(\d+)/;
/** The totals, the headings above result files, and coverlet's tables. */
const SUMMARY =
  /^(Test run for |Test Run Successful\.|Test run summary: |Total tests: \d|Attachments:|No test |\s*\w+!\s+- Failed:|\s+(Passed|Skipped|Total time|total|failed|succeeded|skipped|duration): *\d|\s+(In|Out of) process file artifacts produced:|\+-[-+]+$|\|.*\|$)/;
const SKIPPED_TEST = /^( {2}Skipped (\S+|\S.* \[[\d<hms ]+\])|skipped \S+( ?\(.*\))?)$/;
const FULL_PATH = /(?:^\s*(?:- )?|: |')((?:[A-Za-z]:)?[\\/][^']*?)'?\s*$/;

const REPORT_LINE = /^\s*(?:\w+ )*[Rr]esults [Ff]ile ?: (.+?)\s*$/;

export function countsIn(lines: readonly string[]): TestCounts {
  const brief = lines.map((line) => ONE_LINE.exec(line)).findLast(Boolean);
  if (brief) return { failed: Number(brief[1]), passed: Number(brief[2]), skipped: Number(brief[3]) };
  const count = (label: string): number => {
    const pattern = new RegExp(`^\\s+(?:${label}): (\\d+)$`);
    return Number(lines.map((line) => pattern.exec(line)).findLast(Boolean)?.[1] ?? 0);
  };
  return { passed: count('Passed|succeeded'), failed: count('Failed|failed'), skipped: count('Skipped|skipped') };
}

/** Whether a line is the runner's own. What tests print may hold secrets, and is never stored. */
export function isSummary(line: string): boolean {
  return line.length <= LONGEST_LINE && SUMMARY.test(line);
}

export function isCoverageTable(line: string): boolean {
  return /^(\+-[-+]+|\|.*\|)$|^\s*##teamcity\[buildStatisticValue key='CodeCoverage/.test(line);
}

/** Such a line may quote the test's arguments. */
export function namesSkippedTest(line: string): boolean {
  return line.length <= LONGEST_LINE && SKIPPED_TEST.test(line);
}

/** The path that a line ends in, as those that name result files do. A logger's may be relative. */
export function pathEnding(line: string): string | undefined {
  return line.length > LONGEST_LINE ? undefined : (FULL_PATH.exec(line) ?? REPORT_LINE.exec(line))?.[1];
}

/** A passing run's lines, with other totals. */
export function withTotals(lines: readonly string[], { passed, skipped }: TestCounts, milliseconds: number): string[] {
  const [total, seconds] = [passed + skipped, Math.round(milliseconds / 1000)];
  const padded = (count: number): string => String(count).padStart(5);
  const platform: Record<string, unknown> = { total, succeeded: passed, skipped, duration: `${seconds}s` };
  return lines.flatMap((line) => {
    if (ONE_LINE.test(line)) {
      const counts = `Failed: ${padded(0)}, Passed: ${padded(passed)}, Skipped: ${padded(skipped)}, Total: ${padded(total)}`;
      const tail = / - .*/.exec(line.replace(ONE_LINE, ''))?.[0] ?? '';
      return `${passed > 0 ? 'Passed! ' : 'Skipped!'} - ${counts}, Duration: ${seconds} s${tail}`;
    }
    if (/^Total tests: \d+$/.test(line))
      return [`Total tests: ${total}`, `     Passed: ${passed}`, ...(skipped > 0 ? [`    Skipped: ${skipped}`] : [])];
    if (/^\s+(Passed|Skipped): \d+$/.test(line)) return [];
    const [, label = ''] = /^ {2}(\w+): \d/.exec(line) ?? [];
    if (Object.hasOwn(platform, label)) return `  ${label}: ${platform[label]}`;
    return line.replace(/^( Total time: ).*/, `$1${seconds} Seconds`);
  });
}
