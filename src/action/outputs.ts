import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isSkipped, type ProjectResult } from '../model/report.js';
import { writeReport } from '../report/json.js';
import type { Setup } from '../steps/setup/setup.js';
import { resultsDirectoryOf } from '../steps/test/runs.js';
import { fingerprintsOf } from '../store/baseline-comparison.js';
import { statOf } from '../workspace/files.js';
import type { Outcome } from './publish.js';

/** Each gives three outputs: `-projects`, `-count` and `-filter`. */
const SELECTIONS: Record<string, (project: ProjectResult) => boolean> = {
  stale: (project) => !isSkipped(project),
  built: ({ outcome }) => outcome === 'built',
  skipped: isSkipped,
  affected: ({ affected }) => affected === true,
};

/** Every output, with the files that they name written to `directory`. `setup` is missing if the run never started. */
export function writeOutputs({ report, setup, inputs }: Outcome, directory: string): Record<string, string> {
  const logs = setup?.settings.logDirectory;
  const applications = report.projects.filter(({ application }) => application);
  const shards = (report.testPlan ?? []).map(({ projects }, index) => ({
    shard: `${index + 1}/${inputs?.tests?.plan}`,
    projects: projects.join('\n'),
  }));
  const outputs = {
    report: join(directory, 'report.json'),
    'affected-applications': JSON.stringify(applications.filter(({ affected }) => affected).map(({ path }) => path)),
    'application-fingerprints': JSON.stringify(fingerprintsOf(applications)),
    'test-results': setup && inputs?.tests ? resultsDirectoryOf(setup, inputs.tests) : '',
    'test-matrix': JSON.stringify({ include: shards }),
    'test-shard-count': String(shards.length),
    'binary-logs': logs && statOf(logs) ? logs : '',
  };
  writeReport(outputs.report, report);
  const selections = Object.entries(SELECTIONS).flatMap(([name, selects]) => {
    const paths = report.projects.filter(selects).map(({ path }) => path);
    return [
      [`${name}-projects`, JSON.stringify(paths)],
      [`${name}-count`, String(paths.length)],
      [`${name}-filter`, setup ? writeFilter(join(directory, `${name}.slnf`), setup, new Set(paths)) : ''],
    ];
  });
  return { ...outputs, ...Object.fromEntries(selections) };
}

/** Not beside the solution, where it would dirty the checkout. A lone project has no solution to filter. */
function writeFilter(file: string, { solution, roots }: Setup, paths: ReadonlySet<string>): string {
  if (!solution.file) return '';
  const projects = solution.projects.filter(({ path }) => paths.has(roots.store(path))).map(({ written }) => written);
  writeFileSync(file, JSON.stringify({ solution: { path: solution.file, projects } }, undefined, 2));
  return file;
}
