import type { TestResult } from '../../model/report.js';
import type { Hit } from './records.js';
import type { Trx } from './trx.js';

export type Finding = Omit<TestResult, 'path' | 'framework'>;

/** What coverlet measured, under `--select-tests methods`. */
export interface Coverage {
  /** The full paths of its files, which are not among the run's `reports`. */
  files: string[];
  /** What ran, on today's lines. */
  hits: Hit[];
  /** Whether the files are those of a whole run of today's code. */
  isCurrent: boolean;
}

/** A test run that was made or reused, before its results are delivered. */
export interface Finished {
  finding: Finding;
  /** What has yet to be shown of the runner's lines. */
  lines: string[];
  /** Its totals, whether they were shown or not. */
  summary: string[];
  /** The full paths of the runner's reports, and the stored paths of the other files that the tests left. */
  reports: string[];
  litter: string[];
  coverage?: Coverage | undefined;
  /** What a run that was made deleted. */
  removed?: string[];
  /** The variables that name those of the runner's files which it added to. */
  appendedTo: string[];
  /** Set if the run found no test. VSTest accepts that, and the platform does not. */
  empty?: { accepted: boolean } | undefined;
  status?: number | null;
  times?: Trx['times'] | undefined;
}
