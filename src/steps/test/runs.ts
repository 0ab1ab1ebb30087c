import { basename, dirname, extname, join, posix, resolve, sep } from 'node:path';
import { classifyArguments } from '../../dotnet/arguments.js';
import { choosesPlatform } from '../../dotnet/global-json.js';
import { escapeForMSBuild } from '../../dotnet/xml.js';
import { rootOf } from '../../model/paths.js';
import type { ProjectRecord, TestTarget } from '../../model/records.js';
import { hashText } from '../../workspace/hash.js';
import { hideFromGit } from '../../workspace/ignore.js';
import type { Session } from '../session.js';
import type { Setup } from '../setup/setup.js';
import type { Group } from './groups/partition.js';
import type { TestSettings } from './settings.js';
import { testedTargets } from './tested.js';

/** One test project for one framework. */
export interface TestRun {
  record: ProjectRecord;
  target: TestTarget;
  /** A folder for this run's results alone. */
  results: string;
  /** Set if the run is of only some of the project's classes. */
  group?: Group | undefined;
  /** Set for a report run (coverage/report-run.ts): the file with the hits that coverlet is handed. */
  mergeWith?: string;
}

/** Whether the build puts a file beside the test assembly. */
export function ships({ record, target }: TestRun, name: string): boolean {
  return record.outputs.some(({ path }) => path === posix.join(posix.dirname(target.assembly), name));
}

export function resultsDirectoryOf(setup: Setup, { resultsDirectory }: TestSettings): string {
  return resultsDirectory
    ? resolve(setup.settings.directory, resultsDirectory)
    : join(dirname(setup.solution.entry), 'TestResults');
}

/** Every test run of the solution. */
export function testRuns(session: Pick<Session, 'setup' | 'roots' | 'settled'>, settings: TestSettings): TestRun[] {
  const { roots, settled, setup } = session;
  const underPlatform = choosesPlatform(setup);
  const named = setup.solution.named.map((path) => roots.store(path));
  const tested = testedTargets(named, (project) => settled.get(project), !setup.solution.file);
  const targetsOf = (record: ProjectRecord): TestTarget[] =>
    (tested.get(record) ?? []).filter(({ onlyPlatform }) => underPlatform || !onlyPlatform);
  const records = [...tested.keys()].filter((record) => targetsOf(record).length > 0);
  const nameOf = ({ project }: ProjectRecord): string => posix.parse(project).name;
  return records.flatMap((record) => {
    const isUnique = records.every(
      (other) => other === record || nameOf(other).toLowerCase() !== nameOf(record).toLowerCase(),
    );
    const name = isUnique ? nameOf(record) : `${nameOf(record)}-${hashText(record.project).slice(0, 6)}`;
    return targetsOf(record).map((target) => ({
      record,
      target,
      results: join(resultsDirectoryOf(setup, settings), `${name}_${target.framework}`),
    }));
  });
}

/** `dotnet test` writes no report unless it is asked to. futd does, and must not leave the checkout dirty for that. */
export function hideResultsFromGit(runs: readonly TestRun[], session: Pick<Session, 'roots' | 'look'>): void {
  const { observer } = session.look();
  for (const { results } of runs) {
    const folder = session.roots.store(results);
    if (rootOf(folder) !== 'workspace' || !observer.repository('.').tracked()) continue;
    const files = observer.listing.everyFile(folder);
    if (observer.ignored(files).size < files.length) hideFromGit(results);
  }
}

/** Outside its solution a project must be told what the solution told it, or it looks for other outputs. */
export function propertiesFor({ target }: TestRun, { setup, roots }: Pick<Session, 'setup' | 'roots'>): string[] {
  const { file } = setup.solution;
  const solution = file && {
    SolutionDir: dirname(file) + sep,
    SolutionPath: file,
    SolutionName: basename(file, extname(file)),
    SolutionFileName: basename(file),
    SolutionExt: extname(file),
  };
  const known = Object.entries({ ...solution, ...target.properties });
  const isKnown = (name: string): boolean =>
    [...known, ['TargetFramework']].some(([each]) => each?.toLowerCase() === name.toLowerCase());
  return [
    ...classifyArguments(setup.switches).properties.filter(([name]) => !isKnown(name)),
    ...known.map(([name, value]) => [name, escapeForMSBuild(roots.unmask(value))]),
  ].map(([name, value]) => `-p:${name}=${value}`);
}
