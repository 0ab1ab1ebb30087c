import type { Report } from '../model/report.js';
import { blankReport } from '../report/json.js';
import type { Setup } from './setup/setup.js';

/** The report of a run that has succeeded so far, and has built nothing. */
export function emptyReport(command: Report['command'], { roots, solution, stamps, startedAt }: Setup): Report {
  const milliseconds = Date.now() - startedAt.getTime();
  return { ...blankReport(command), solution: roots.store(solution.entry), stamps, milliseconds };
}
