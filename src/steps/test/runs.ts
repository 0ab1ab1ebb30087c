import { dirname, join, posix, resolve } from 'node:path';
import { choosesPlatform, readGlobalJson } from '../../dotnet/global-json.js';
import { UsageError } from '../../model/errors.js';
import { rootOf } from '../../model/paths.js';
import type { ProjectRecord, TestTarget } from '../../model/records.js';
import { hashText } from '../../workspace/hash.js';
import { hideFromGit } from '../../workspace/ignore.js';
import { resolvePath } from '../../workspace/roots.js';
import type { Session } from '../session.js';
import type { Setup } from '../setup/setup.js';
import { split } from './schedule.js';
import type { TestSettings } from './settings.js';
import { testedTargets } from './tested.js';

/** One test project for one framework. */
export interface TestRun {
  record: ProjectRecord;
  target: TestTarget;
  /** Its own folder in the results folder. */
  results: string;
}

export function resultsDirectoryOf(setup: Setup, { resultsDirectory }: TestSettings): string {
  return resultsDirectory
    ? resolve(setup.settings.directory, resultsDirectory)
    : join(dirname(setup.solution.entry), 'TestResults');
}

/** The tests of the solution that this run is to answer for. */
export function testRuns(session: Pick<Session, 'setup' | 'roots' | 'settled'>, settings: TestSettings): TestRun[] {
  const { roots, settled, setup } = session;
  const underPlatform = choosesPlatform(readGlobalJson(setup.settings.directory), setup.sdk);
  const named = setup.solution.named.map((path) => roots.store(path));
  const tested = testedTargets(named, (project) => settled.get(project), !setup.solution.file);
  const targetsOf = (record: ProjectRecord): TestTarget[] =>
    (tested.get(record) ?? []).filter(({ onlyPlatform }) => underPlatform || !onlyPlatform);
  const records = [...tested.keys()].filter((record) => targetsOf(record).length > 0);
  const nameOf = ({ project }: ProjectRecord): string => posix.parse(project).name;
  const chosen = choose(records, session, settings);
  return records
    .filter(({ project }) => chosen.has(project))
    .flatMap((record) => {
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
export function hideResultsFromGit(jobs: readonly TestRun[], session: Pick<Session, 'roots' | 'look'>): void {
  const { observer } = session.look();
  if (!observer.repository('.').tracked()) return;
  for (const { results } of jobs) {
    const folder = session.roots.store(results);
    const files = rootOf(folder) === 'workspace' ? observer.listing.everyFile(folder) : [];
    if (observer.ignored(files).size < files.length) hideFromGit(results);
  }
}

function choose(
  records: ProjectRecord[],
  { roots, setup }: Pick<Session, 'setup' | 'roots'>,
  { projects, shard }: TestSettings,
): Set<string> {
  const all = new Set(records.map(({ project }) => project));
  if (projects) {
    return new Set(
      projects.map((given) => {
        const found = [given, roots.store(resolvePath(setup.settings.directory, given))].find((path) => all.has(path));
        if (!found)
          throw new UsageError(
            `${given} is not a test project of the solution. It has: ${[...all].join(', ') || 'none'}.`,
          );
        return found;
      }),
    );
  }
  if (!shard) return all;
  // Only the checkout is sure to look the same to every shard. Each may find something else in the cache.
  const sourceCount = ({ folder }: ProjectRecord): number =>
    folder?.files.filter((path) => /\.(cs|fs|vb)$/.test(path)).length ?? 0;
  const parts = split(new Map(records.map((record) => [record.project, sourceCount(record)])), shard.count);
  return new Set(parts[shard.index - 1]?.projects);
}
