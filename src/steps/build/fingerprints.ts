import { frontEndFiles } from '../../inputs/front-end.js';
import type { Observer } from '../../inputs/observer.js';
import { isWithinAny } from '../../model/paths.js';
import { type BaselineRecord, baselineRecord, type ProjectRecord } from '../../model/records.js';
import type { ProjectResult, Report } from '../../model/report.js';
import type { Environment } from '../../model/settings.js';
import { baselineOf, type Comparison, compareWithBaseline, fingerprintsOf } from '../../store/baseline-comparison.js';
import { NO_BLOBS } from '../../store/cache.js';
import { hashValue } from '../../workspace/hash.js';
import { sortedSet } from '../../workspace/memo.js';
import type { Session } from '../session.js';
import type { Setup } from '../setup/setup.js';
import type { RunResult } from './build.js';
import { closureOf } from './graph/graph.js';

type Needs = Pick<Session, 'setup' | 'roots' | 'cache' | 'settled' | 'look'>;

/** Gives each settled project its fingerprint, and says whether that differs from the last good run of any job. */
export function withFingerprints(projects: readonly ProjectResult[], session: Needs): ProjectResult[] {
  const { observer } = session.look();
  const printed = projects.map((result) => {
    const record = session.settled.get(result.path);
    return { ...result, fingerprint: record && fingerprintOf(record, observer) };
  });
  return marked(printed, compareWithAnyJob(printed, session));
}

/** Makes this run the one that other jobs compare with. */
export function rememberOutputs(projects: readonly ProjectResult[], session: Needs): void {
  const { succeeded } = compareWithAnyJob(projects, session).next;
  if (succeeded) session.cache.saveEntry(sharedOwner(session), succeeded, {}, NO_BLOBS);
}

/** Names one job's baseline. A branch's deployments say nothing of another's, and a job may use futd in several steps. */
export function baselineOwner({ roots, solution, settings }: Setup, job?: string): string {
  const { GITHUB_WORKFLOW, GITHUB_JOB, GITHUB_ACTION, GITHUB_REF } = settings.environment;
  return hashValue([roots.store(solution.entry), job ?? [GITHUB_WORKFLOW, GITHUB_JOB], GITHUB_ACTION, GITHUB_REF]);
}

/** Says what is affected since this same job last ran on this ref, which `own` records, and what to record next. */
export function compareWithOwnRuns(
  { report, session }: RunResult,
  own: BaselineRecord | undefined,
  isWhole: boolean,
): { report: Report; next: Comparison['next'] } {
  const unaffected = report.projects.filter(({ affected }) => !affected);
  const mayBorrow = report.command === 'check' || !isAccepted(session.setup.settings.environment);
  const last = own ?? baselineOf(mayBorrow ? fingerprintsOf(unaffected) : {});
  const comparison = compareWithBaseline(fingerprintsOf(report.projects), commitOf(session), last);
  // What was borrowed moves on with this run, however the job ends.
  if (!own && mayBorrow && comparison.next.succeeded) comparison.next.failed ??= last;
  // A step that failed, or only looked, leads to no deployment. One that left tests to others cannot say that they pass.
  const { succeeded, failed } = report.success && report.command !== 'check' ? comparison.next : {};
  return {
    report: { ...report, projects: marked(report.projects, comparison) },
    next: { succeeded: isWhole ? succeeded : failed, failed },
  };
}

/** A pull request is compared with its base, whichever job built that. Code on a branch or a tag may be deployed. */
function isAccepted({ GITHUB_EVENT_NAME: event }: Environment): boolean {
  return Boolean(event) && !event?.startsWith('pull_request') && event !== 'merge_group';
}

function compareWithAnyJob(projects: readonly ProjectResult[], session: Needs): Comparison {
  const [stored] = session.cache.candidates(sharedOwner(session), baselineRecord);
  const last = stored?.sameContext ? stored.record : baselineOf({});
  return compareWithBaseline(fingerprintsOf(projects), commitOf(session), last);
}

function marked(projects: readonly ProjectResult[], { unaffected }: Comparison): ProjectResult[] {
  return projects.map((result) => ({ ...result, affected: !unaffected.has(result.path) }));
}

function sharedOwner({ roots, setup }: Needs): string {
  return `${roots.store(setup.solution.entry)}/outputs`;
}

function commitOf(session: Needs): string {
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
