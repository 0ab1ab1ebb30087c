import { basename, posix, relative } from 'node:path';
import { UsageError } from '../model/errors.js';
import type { ProjectResult, Report } from '../model/report.js';
import { lastRunFile } from '../store/last-run.js';
import { LocalStore } from '../store/local-store.js';
import { ancestorsOf, isFile, readText } from '../workspace/files.js';
import { resolvePath, withSlashes } from '../workspace/roots.js';

/** `futd explain`: the last run in the workspace that holds `directory`, for every project or those that match. */
export function explain(directory: string, cacheDirectory: string, project: string | undefined): Report {
  const store = new LocalStore(cacheDirectory);
  const start = project === undefined ? [directory] : [directory, resolvePath(directory, project)];
  const workspace = start.flatMap(ancestorsOf).find((folder) => isFile(lastRunFile(store, folder)));
  const report = workspace === undefined ? undefined : readReport(lastRunFile(store, workspace));
  if (workspace === undefined || !report) {
    throw new UsageError(
      `${cacheDirectory} holds no run for ${directory}. Run "futd build" or "futd check" there first.`,
    );
  }
  if (project === undefined) return report;

  const stored = withSlashes(relative(workspace, resolvePath(directory, project)));
  const name = basename(project).toLowerCase();
  const byPath = ({ path }: ProjectResult): boolean =>
    path === stored || path === project || posix.dirname(path) === stored;
  const byName = ({ path }: ProjectResult): boolean =>
    [posix.basename(path), posix.parse(path).name].some((each) => each.toLowerCase() === name);
  const projects = report.projects.filter(report.projects.some(byPath) ? byPath : byName);
  if (projects.length === 0)
    throw new UsageError(`The last run had no project ${project}. "futd explain" lists them all.`);
  return { ...report, projects, tests: report.tests.filter((test) => projects.some(({ path }) => path === test.path)) };
}

function readReport(file: string): Report | undefined {
  try {
    const report = JSON.parse(readText(file)) as Report;
    return Array.isArray(report.projects) && Array.isArray(report.tests) ? report : undefined;
  } catch {
    return undefined;
  }
}
