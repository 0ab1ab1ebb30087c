import { stripVTControlCharacters } from 'node:util';
import { type Warning, warningIn } from './warnings.js';

/** VSTest's totals for an assembly. */
const TOTALS = /^(?:Passed|Failed|Skipped)! +- (Failed: +\d+, Passed: +\d+, Skipped: +\d+),.* - (\S.*)$/;
/** In VSTest's words or Microsoft.Testing.Platform's. A reused pass prints only its totals. */
const FAILED = /^(?: {2}Failed (\S.*) \[[^[\]]*s\]|failed (\S.*) \([\d hms]+s\))$/;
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
    const failed = FAILED.exec(line)?.slice(1).find(Boolean);
    if (failed) this.outcomes.push(`${failed}: failed`);
    const [, counted, count] = COUNT.exec(line) ?? [];
    if (counted) this.counts.set(counted, (this.counts.get(counted) ?? 0) + Number(count));
  };

  get tests(): string[] {
    return [...this.outcomes, ...[...this.counts].map(([outcome, count]) => `${count} ${outcome} in all`)];
  }
}
