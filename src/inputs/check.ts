// The up-to-date check: compares a record's inputs with the workspace, and gives the first difference as a reason.
//
// Inputs are grouped in stages, from the broadest cause to the narrowest: context, packages, MSBuild files, items,
// then what the build resolved. So a new SDK is reported as that, and not as the thousand files that it changes.
import { posix } from 'node:path';
import type { Observer } from './observer.js';
import { countsForSteps } from './run-variables.js';
import { whyUnfinished } from './unfinished-build.js';
import type { RootName } from '../model/paths.js';
import type { Reason } from '../model/reasons.js';
import {
  ABSENT,
  type Dependency,
  type Input,
  type ListedFolder,
  type ProjectRecord,
  type RestoreRecord,
  type ShipmentRecord,
  type TrackedRecord,
} from '../model/records.js';
import type { Reach, StampMode } from '../model/settings.js';
import { differsOnlyInHiddenTypes } from '../model/sight.js';
import type { TestReads } from '../steps/test/records.js';
import type { VersionValues } from '../model/versions.js';
import { explainDeclared, explainInput, explainLists, MORE_THAN_COMPILES } from './explain-input.js';

/** What a record is checked against. */
export interface Today {
  observer: Observer;
  stamps: StampMode;
  reach: Reach;
  /** Those on the command line. */
  versions: VersionValues;
  /** The names behind a record's `sdkVariables`. */
  variableNames: (digest: string) => ReadonlySet<string>;
}

const ROOT_LABELS: Record<RootName, string> = {
  workspace: 'workspace',
  packages: 'package folder',
  dotnet: '.NET installation',
};

/** The stages that do not involve other projects, in order. Gives the first difference. */
export function checkOwnInputs(record: ProjectRecord, today: Today): Reason | undefined {
  const { observer, stamps } = today;
  const { inputs } = record;
  return (
    checkContext(record, observer) ??
    checkRoots(record, record.boundTo, observer) ??
    checkPackages(record, observer) ??
    firstDifference(inputs.msbuild, observer) ??
    record.unusable ??
    checkTracking(record, observer) ??
    checkSdkVariables(record, today) ??
    checkDeclared(record, observer) ??
    checkFolder(record, observer) ??
    firstDifference(inputs.items, observer) ??
    firstDifference(inputs.resolved, observer) ??
    checkWatched(record, observer) ??
    checkRewritten(record, observer) ??
    checkReach(record, today) ??
    (stamps === 'keep' ? undefined : firstDifference(record.stamps.height, observer)) ??
    (stamps === 'exact' ? firstDifference(record.stamps.exact, observer) : undefined)
  );
}

/** Whether the solution, or the lack of one, treats the project as it was treated when the record was made. */
export function fitsEntry({ inputs }: ProjectRecord, observer: Observer): boolean {
  const places = [...inputs.msbuild, ...inputs.items].filter(([kind]) => kind === 'solution');
  return firstDifference(places, observer) === undefined;
}

/** Whether a stale project still has the variants, and asks for the references, that its record names. */
export function hasSameShape(record: ProjectRecord, today: Today): boolean {
  const { packages, msbuild, items } = record.inputs;
  // A wildcard may match projects. What the files among the items hold is for the compiler.
  const evaluated = [...packages, ...msbuild, ...items.filter(([kind]) => kind !== 'file')];
  if (firstDifference(evaluated, today.observer)) return false;
  // An unusable record is stored without the names of the SDK's variables.
  return record.unusable !== undefined || checkSdkVariables(record, today) === undefined;
}

/** The project references stage, for one dependency that is settled as `settled`. */
export function checkDependency(
  dependency: Dependency,
  settled: ProjectRecord,
  { observer, stamps }: Today,
): Reason | undefined {
  const via = dependency.project;
  if (lacksVariant(settled, dependency)) {
    return { code: 'VariantMissing', detail: `it needs ${via} built with other properties`, via };
  }
  const difference =
    firstDifference(dependency.inputs, observer) ??
    (stamps === 'exact' ? firstDifference(dependency.exact, observer) : undefined);
  return difference && { ...difference, via };
}

/** A dependency less the inputs that are judged by reach, as a change to internal types always is. */
export function apartFromReach(dependency: Dependency, { reach, observer }: Today): Dependency {
  const isJudged = ([kind, name, then]: Input): boolean =>
    kind === 'api' && (reach === 'types' || differsOnlyInHiddenTypes(then, observer.value(kind, name)));
  return { ...dependency, inputs: dependency.inputs.filter((input) => !isJudged(input)) };
}

/** A dependency's bytes change with those of the projects that it copies from. This follows a change down to its start. */
export function deepestCause(reason: Reason, record: ProjectRecord, today: Today): Reason {
  const { settled } = today.observer.surroundings;
  const visited = new Set<string>();
  let cause = reason;
  while (cause.code === 'DependencyChanged' && cause.via && !visited.has(cause.via)) {
    visited.add(cause.via);
    const below = new Set(settled.get(cause.via)?.dependencies.map(({ project }) => project));
    const [deeper] = record.dependencies.flatMap((dependency) => {
      const found = below.has(dependency.project) && settled.get(dependency.project);
      const counted = record.reach ? apartFromReach(dependency, today) : dependency;
      return (found && checkDependency(counted, found, today)) || [];
    });
    cause = deeper ?? cause;
  }
  return cause;
}

export function lacksVariant(record: ProjectRecord, { variants }: Dependency): boolean {
  return variants.some((needed) => !record.variants.some(({ id }) => id === needed));
}

/** Why the restore that a record describes cannot stand for one today. */
export function checkRestore(record: RestoreRecord, today: Today): Reason | undefined {
  const { observer } = today;
  const { packages, msbuild, items, resolved } = record.inputs;
  const expired = record.expires !== undefined && observer.surroundings.startedAt.getTime() > record.expires;
  return (
    checkContext(record, observer) ??
    checkRoots(record, ['workspace', 'dotnet'], observer) ??
    record.unusable ??
    firstDifference([packages, msbuild, items, resolved].flat(), observer) ??
    checkSdkVariables(record, today) ??
    checkWatched(record, observer) ??
    (expired ? { code: 'DateChanged', detail: 'NuGet audit last ran more than 24 hours ago' } : undefined)
  );
}

/** Why a publish or a pack must run again. `countsCommits` makes a versioning tool's height an input under any policy. */
export function checkShipment(record: ShipmentRecord, today: Today, countsCommits: boolean): Reason | undefined {
  const { observer, stamps } = today;
  const { packages, msbuild, items, resolved } = record.inputs;
  const difference =
    checkContext(record, observer) ??
    checkRoots(record, record.boundTo, observer) ??
    firstDifference([packages, msbuild].flat(), observer) ??
    record.unusable ??
    checkSdkVariables(record, today) ??
    record.listings.map((listing) => checkFolder(listing, observer)).find(Boolean) ??
    firstDifference([items, resolved].flat(), observer) ??
    (stamps === 'keep' && !countsCommits ? undefined : firstDifference(record.stamps.height, observer)) ??
    (stamps === 'exact' ? firstDifference(record.stamps.exact, observer) : undefined);
  return difference && { ...difference, detail: difference.detail.replace(MORE_THAN_COMPILES, '') };
}

function firstDifference(inputs: readonly Input[], observer: Observer): Reason | undefined {
  for (const input of inputs) {
    const now = observer.value(input[0], input[1]);
    if (now !== input[2]) return explainInput(input, now);
  }
  return undefined;
}

function checkContext(record: TrackedRecord, observer: Observer): Reason | undefined {
  const [then, now] = [record.inputs.context, observer.surroundings.settings];
  const valueIn = (inputs: readonly Input[], name: string): string =>
    inputs.find((input) => input[1] === name)?.[2] ?? ABSENT;
  const name = [...now, ...then].map((input) => input[1]).find((each) => valueIn(then, each) !== valueIn(now, each));
  return name === undefined ? undefined : explainInput(['setting', name, valueIn(then, name)], valueIn(now, name));
}

function checkRoots(record: TrackedRecord, bound: readonly RootName[], { roots }: Observer): Reason | undefined {
  const moved = roots.movedFrom(record.roots).find((root) => bound.includes(root));
  if (!moved) return undefined;
  const was = `the ${ROOT_LABELS[moved]} was at ${record.roots[moved]}`;
  if (!('project' in record)) return { code: 'RootChanged', detail: was };
  const holder = record.boundBy?.[moved];
  const where = holder ? `${holder} brings into its outputs` : 'is compiled into its outputs; --map-paths avoids that';
  return { code: 'RootChanged', detail: `${was}, which ${where}` };
}

function checkPackages(record: ProjectRecord, observer: Observer): Reason | undefined {
  const reason = firstDifference(record.inputs.packages, observer);
  if (!reason) return undefined;
  const now = record.inputs.packages.flatMap(([, assets]) => observer.librariesIn(assets));
  return { ...reason, detail: explainLists(record.packages, now) ?? reason.detail };
}

/** A variable that the SDK reads, and that was not set when the record was made. */
function checkSdkVariables(record: TrackedRecord, { observer, variableNames }: Today): Reason | undefined {
  if (record.sdkVariables === undefined) return undefined;
  const read = variableNames(record.sdkVariables);
  for (const name of observer.variableNames()) {
    if (!read.has(name) || record.inputs.msbuild.some((input) => input[0] === 'variable' && input[1] === name))
      continue;
    return explainInput(['variable', name, ABSENT], 'set');
  }
  return undefined;
}

/** Why the files that watched tests read are no longer as they found them. */
export function checkTestReads({ inputs, folders }: TestReads, observer: Observer): Reason | undefined {
  return firstDifference(inputs, observer) ?? checkListed(folders, observer);
}

function checkListed(folders: readonly ListedFolder[], observer: Observer): Reason | undefined {
  const folder = folders.find(({ path, except, names }) => observer.namesIn(path, except) !== names);
  return folder && { code: 'InputChanged', detail: `the names in the folder ${folder.path} changed` };
}

/** What a watched step would find new: a name in a folder that it listed, or any variable. */
function checkWatched({ watched, inputs }: TrackedRecord, observer: Observer): Reason | undefined {
  if (!watched?.seen) return undefined;
  const listed = checkListed(watched.seen.folders, observer);
  if (listed) return listed;
  const known = new Set(
    Object.values(inputs).flatMap((each) => each.map(([kind, name]) => kind === 'variable' && name)),
  );
  const added = [...observer.variableNames()].find((name) => countsForSteps(name) && !known.has(name));
  return added === undefined ? undefined : explainInput(['variable', added, ABSENT], 'set');
}

function checkReach(record: ProjectRecord, { reach }: Today): Reason | undefined {
  if (!record.reach?.applied || reach === 'types') return undefined;
  return { code: 'ApiChanged', detail: 'an API changed beyond its reach, and reach is set to api' };
}

/** The files on disk say that the last build here failed, or used another toolset. A fresh checkout has neither. */
function checkTracking({ tracking }: ProjectRecord, observer: Observer): Reason | undefined {
  const other = tracking?.states.find(([kind, name, then]) => ![ABSENT, then].includes(observer.value(kind, name)));
  return (
    whyUnfinished(tracking, observer) ??
    (other && { code: 'ContextChanged', detail: `${other[1]} names another toolset or configuration` })
  );
}

/** These are in later stages too; here the reason can say what the project declared of them. */
function checkDeclared({ declarations, inputs }: ProjectRecord, observer: Observer): Reason | undefined {
  if (!declarations) return undefined;
  for (const input of [...inputs.items, ...inputs.resolved]) {
    const declaration = input[0] === 'file' && Object.hasOwn(declarations, input[1]) && declarations[input[1]];
    const reason = declaration && firstDifference([input], observer);
    if (reason) return explainDeclared(reason, declaration);
  }
  return undefined;
}

/** A git-ignored file that is as this same build left it is no part of the checkout, and so is no change. */
function checkRewritten({ rewritten = [] }: ProjectRecord, observer: Observer): Reason | undefined {
  const differing = rewritten.filter(({ path, before }) => observer.value('file', path) !== before);
  const asLeft = differing.filter(({ path, after }) => observer.value('file', path) === after);
  const leftovers = observer.ignored(asLeft.map(({ path }) => path));
  const changed = differing.find(({ path }) => !leftovers.has(path));
  return changed && explainInput(['file', changed.path, changed.before], observer.value('file', changed.path));
}

function checkFolder(
  { project, folder }: Pick<ProjectRecord, 'project' | 'folder'>,
  { listing }: Observer,
): Reason | undefined {
  const detail = folder && explainLists(folder.files, listing.projectFiles(posix.dirname(project), folder.skip));
  return detail ? { code: 'ProjectItemsChangedSinceLastSuccessfulBuildStart', detail } : undefined;
}
