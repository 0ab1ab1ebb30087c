import { frontEndFiles } from '../../inputs/front-end.js';
import type { Observer } from '../../inputs/observer.js';
import { isWithinAny } from '../../model/paths.js';
import { baselineRecord, type ProjectRecord } from '../../model/records.js';
import type { ProjectResult } from '../../model/report.js';
import { baselineOf, type Comparison, compareWithBaseline, fingerprintsOf } from '../../store/baseline-comparison.js';
import { NO_BLOBS } from '../../store/cache.js';
import { hashValue } from '../../workspace/hash.js';
import { sortedSet } from '../../workspace/memo.js';
import type { Session } from '../session.js';
import { closureOf } from './graph/graph.js';

type Needs = Pick<Session, 'setup' | 'roots' | 'cache' | 'settled' | 'look'>;

/** Gives each settled project its fingerprint, and says whether that differs from the last good run of any job. */
export function withFingerprints(projects: readonly ProjectResult[], session: Needs): ProjectResult[] {
  const { observer } = session.look();
  const printed = projects.map((result) => {
    const record = session.settled.get(result.path);
    return { ...result, fingerprint: record && fingerprintOf(record, observer) };
  });
  const { unaffected } = compareWithAnyJob(printed, session);
  return printed.map((result) => ({ ...result, affected: !unaffected.has(result.path) }));
}

/** Makes this run the one that other jobs compare with. */
export function rememberOutputs(projects: readonly ProjectResult[], session: Needs): void {
  const { succeeded } = compareWithAnyJob(projects, session).next;
  if (succeeded) session.cache.saveEntry(sharedOwner(session), succeeded, {}, NO_BLOBS);
}

function compareWithAnyJob(projects: readonly ProjectResult[], session: Needs): Comparison {
  const [stored] = session.cache.candidates(sharedOwner(session), baselineRecord);
  const last = stored?.sameContext ? stored.record : baselineOf({});
  return compareWithBaseline(fingerprintsOf(projects), commitOf(session), last);
}

function sharedOwner({ roots, setup }: Needs): string {
  return `${roots.store(setup.solution.entry)}/outputs`;
}

export function commitOf(session: Needs): string {
  return session.look().observer.value('commit', '.');
}

/** What the project's output folder holds, and what publishing it would add. Undefined if no output is known. */
function fingerprintOf(record: ProjectRecord, observer: Observer): string | undefined {
  const { settled } = observer.surroundings;
  const products = record.outputs
    .map(({ path }) => path)
    .filter((path) => !isWithinAny(path, record.folders.intermediate));
  const referencesOf = (project: string): string[] =>
    settled.get(project)?.dependencies.map((each) => each.project) ?? [];
  const shipped = record.application ? [record.project, ...closureOf([record.project], referencesOf)] : [];
  // Publishing may bundle these, though the build does not read them.
  const frontEnd = shipped.flatMap((project) => frontEndFiles(project, settled.get(project)?.folder?.files ?? []));
  const ignored = observer.ignored(frontEnd);
  const published = sortedSet([
    ...shipped.flatMap((project) => settled.get(project)?.published ?? []),
    ...frontEnd.filter((path) => !ignored.has(path)),
  ]);
  return products.length > 0
    ? hashValue([...products, ...published].map((path) => [path, observer.contentsOf(path)]))
    : undefined;
}
