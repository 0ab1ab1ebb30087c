import { availableParallelism } from 'node:os';
import type { RunStatistics } from '../../model/protocol.js';
import { isSkipped, type Report } from '../../model/report.js';
import { timeSaved } from '../../model/saving.js';

/** What the status page learns of a run: counts and reason codes, and no path. A check or a verify saves no time. */
export function statisticsOf(report: Report): RunStatistics | undefined {
  const { command, projects } = report;
  if (command === 'check' || command === 'verify') return undefined;
  const skipped = projects.filter(isSkipped);
  const built = projects.filter(({ outcome }) => outcome === 'built' || outcome === 'failed');
  const reasons: Record<string, number> = {};
  for (const { reason } of built) reasons[reason.code] = (reasons[reason.code] ?? 0) + 1;
  return {
    skipped: skipped.length,
    built: built.length,
    savedMilliseconds: timeSaved(report, availableParallelism()),
    reasons,
  };
}
