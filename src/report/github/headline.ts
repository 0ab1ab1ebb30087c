import { isFault, isSkipped, type Report } from '../../model/report.js';
import { formatCounts, formatDuration, plural } from '../format.js';
import { type RunView, totalTime } from './view.js';

/** Why the step fails, if it does. Stale projects are a check's answer, and no failure. */
export function failureOf(report: Report): string | undefined {
  const { success, command, error, differences, tests } = report;
  if (success || (command === 'check' && error === undefined)) return undefined;
  if (report.interrupted) return 'The run was cancelled';
  if (differences?.some(isFault)) return 'The outputs differ from a clean build';
  if (tests.some(({ outcome }) => outcome === 'failed')) return 'Tests failed';
  return command === 'check' ? 'The check failed' : 'The build failed';
}

/** The result in one line. It holds no text of the user's. */
export function headlineOf({ report, milliseconds }: RunView): string {
  const { projects, tests, command } = report;
  const failure = failureOf(report);
  const elapsed = formatDuration(milliseconds);
  if (projects.length === 0 && failure) return `${failure} after ${elapsed}`;
  if (projects.length === 0 && report.passedOn) return `Left the build to dotnet, which took ${elapsed}`;
  const skipped = projects.filter(isSkipped);
  const all = plural(projects.length, 'project');
  if (command === 'check' && !failure)
    return `Found ${projects.length - skipped.length} of ${all} stale in ${elapsed}, and built nothing`;

  const reused = tests.filter(({ outcome }) => outcome === 'cached');
  const testRuns = tests.length > 0 ? ` and ${reused.length} of ${plural(tests.length, 'test run')}` : '';
  const result = `${skipped.length} of ${all}${testRuns} in ${elapsed}`;
  // Verifying builds everything anyway.
  const saved = command === 'verify' || command === 'check' ? 0 : totalTime([...skipped, ...reused]);
  const saving = saved > 0 ? `, saving an estimated ${formatDuration(saved)}` : '';
  return `${failure ? `${failure}. ` : ''}Skipped ${result}${saving}`;
}

/** The small print under the headline. */
export function basisOf({ report, transfers }: RunView): string {
  const { projects, command, success } = report;
  const estimated = command !== 'check' && command !== 'verify' && projects.some(isSkipped);
  return [
    projects.length > 0 && `${formatCounts(report)}.`,
    projects.length === 0 && report.passedOn && `futd has no cache for it: ${report.passedOn}.`,
    command === 'verify' && success && 'The outputs match a clean build.',
    transfers.milliseconds > 0 && `The time includes ${formatDuration(transfers.milliseconds)} of cache transfer.`,
    estimated && 'The saving is an estimate from recorded builds.',
  ]
    .filter(Boolean)
    .join(' ');
}
