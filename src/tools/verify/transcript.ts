import { stripVTControlCharacters } from 'node:util';
import { type Warning, warningIn } from './warnings.js';

/** VSTest's totals for an assembly. */
const TOTALS = /^(?:Passed|Failed|Skipped)! +- (Failed: +\d+, Passed: +\d+, Skipped: +\d+),.* - (\S.*)$/;
/** A test that did not pass, in VSTest's words or Microsoft.Testing.Platform's. Passes are seldom printed. */
const NOT_PASSED = /^(?: {2}(Failed|Skipped) (\S.*?)(?: \[[^[\]]*s\])?|(failed|skipped) (\S.*?) \([\d hms]+s\))$/;
/** Microsoft.Testing.Platform's totals, for a whole call or for one assembly. */
const COUNT = /^ {2}(succeeded|failed|skipped): (\d+)/;

/** What a command printed of warnings and tests. */
export class Transcript {
  readonly warnings: Warning[] = [];
  private readonly outcomes: string[] = [];
  private readonly counts = new Map<string, number>();

  readonly add = (printed: string): void => {
    const line = stripVTControlCharacters(printed).trimEnd();
    const warning = warningIn(line);
    if (warning) this.warnings.push(warning);
    const [, totals, assembly] = TOTALS.exec(line) ?? [];
    if (totals) this.outcomes.push(`${assembly}: ${totals.replace(/ +/g, ' ')}`);
    const [outcome, test] = NOT_PASSED.exec(line)?.slice(1).filter(Boolean) ?? [];
    if (outcome) this.outcomes.push(`${test}: ${outcome.toLowerCase()}`);
    const [, counted, count] = COUNT.exec(line) ?? [];
    if (counted) this.counts.set(counted, (this.counts.get(counted) ?? 0) + Number(count));
  };

  get tests(): string[] {
    return [...this.outcomes, ...[...this.counts].map(([outcome, count]) => `${count} ${outcome} in all`)];
  }
}
