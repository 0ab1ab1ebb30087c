import type { MovedVersion } from '../../../dotnet/deps-file.js';
import { includesDocumentation } from '../../../dotnet/documentation.js';
import type { Today } from '../../../inputs/check.js';
import { differInVersions } from '../../../inputs/context-hash.js';
import type { Observer } from '../../../inputs/observer.js';
import type { Reason } from '../../../model/reasons.js';
import { Refusal } from '../../../model/reasons.js';
import type { Recipe } from '../../../model/recipe.js';
import { ABSENT, type Input, isCopy, type ProjectRecord } from '../../../model/records.js';
import { checkCopies } from '../graph/copies.js';
import { apartFromReach, checkDependency, checkOwnInputs } from '../graph/project-check.js';
import type { ReachVerdict } from '../reach/reach.js';
import { withTodaysReferenceVersions } from '../versions/reference-versions.js';
import { type VersionChange, withTodaysVersions } from '../versions/version-properties.js';
import { withTodaysSources } from './source-changes.js';

/** A stale project that can be brought up to date without MSBuild. */
export interface DirectPlan {
  /** The recipe with today's sources. */
  recipe: Recipe;
  last: ProjectRecord;
  /** `last` with today's inputs. Its outputs are still the old ones. */
  next: ProjectRecord;
  /** False if only versions moved that the compiler does not see. */
  compiles: boolean;
  /** Only embedded files, versions or the stamps changed, so analyzers would say what they said last time. */
  sameCode: boolean;
  /** The project's versioning tool may now give other stamps. */
  asksTool: boolean;
  movedVersions: MovedVersion[];
  /** Set if the command line has other versions than last time. */
  change: VersionChange | undefined;
  /** An API that changed beyond the project's reach, if the project is not to be compiled. */
  unreached?: Reason;
  /** A change within the project's reach, which the check stopped short of finding. */
  reached?: Reason | undefined;
}

/** What the run knows beyond the files. */
export interface Judges {
  /** Whether two values of an input from another project differ only in versions or stamps. */
  isSameCode: (then: string, now: string) => boolean;
  /** Judges by reach a record that differs only in APIs. */
  judgeReach: (record: ProjectRecord, difference: Reason) => ReachVerdict;
}

/**
 * Takes today's values for the inputs that futd can answer for, then checks the record as usual and, if it is to be
 * compiled, with exact stamps. Whatever else differs needs MSBuild. The record's dependencies must be settled.
 */
export function planDirectCompile(
  last: ProjectRecord,
  stored: Recipe,
  today: Today,
  { isSameCode, judgeReach }: Judges,
): DirectPlan | Refusal {
  const { observer } = today;
  if (observer.roots.movedFrom(last.roots).length > 0)
    return new Refusal('the workspace, the packages or the SDK are in another folder than in its last build');
  const ownOutputs = new Set(last.outputs.flatMap((output) => (isCopy(output) ? [] : output.path)));
  if (!stored.compiled.every((path) => ownOutputs.has(path))) return new Refusal('its recipe does not fit its record');

  const versioned = differInVersions(last.inputs.context, observer.surroundings.settings)
    ? withTodaysVersions(last, stored, today)
    : { record: last, recipe: stored, change: undefined };
  if (versioned instanceof Refusal) return versioned;
  const { change } = versioned;
  const anyVersion = change !== undefined && !stored.versions?.leadsBack;
  const { record: patched, movedVersions } = withTodaysReferenceVersions(
    versioned.record,
    stored,
    observer,
    anyVersion,
  );
  const moves = { last, movedVersions, change };
  const verdict = patched !== last && !change?.needsCompile ? judgePatched(patched, today, judgeReach) : undefined;
  if (verdict && 'current' in verdict) {
    const { current: next, unreached } = verdict;
    return { ...moves, recipe: versioned.recipe, next, unreached, compiles: false, sameCode: true, asksTool: false };
  }

  const listed = withTodaysSources(patched, versioned.recipe, observer);
  if (listed instanceof Refusal) return listed;
  const { record, recipe } = listed;
  const next = withTodaysValues(record, recipe, observer, isSameCode);
  const difference = remainingDifference(next, { ...today, stamps: 'exact' });
  if (difference?.code === 'StampChanged')
    return new Refusal(`only MSBuild can work out its new version stamps (${recipe.noStamps ?? difference.detail})`);
  if (difference) return new Refusal(`a change reaches more of its build than the compiler (${difference.detail})`);

  const { tool } = recipe.stamps?.versioning?.question ?? {};
  const hasMoved = next.stamps.height.some(([, , value], index) => value !== last.stamps.height[index]?.[2]);
  // Analyzers have not seen an API that reach passed over.
  const sameCode =
    record === patched &&
    !(last.reach?.applied && today.reach !== 'types') &&
    hasSameCode(patched, next, recipe, isSameCode);
  // GitVersion also counts the files that differ from the commit.
  const asksTool = hasMoved || tool === 'GitVersion';
  return { ...moves, recipe, next, compiles: true, sameCode, asksTool, reached: verdict?.stale };
}

/** Undefined if more than APIs differ. */
function judgePatched(record: ProjectRecord, today: Today, judgeReach: Judges['judgeReach']): ReachVerdict | undefined {
  const difference = remainingDifference(record, today);
  if (!difference) return { current: record, unreached: undefined };
  const dependencies = record.dependencies.map((each) => apartFromReach(each, today));
  if (!record.reach || remainingDifference({ ...record, dependencies }, today)) return undefined;
  return judgeReach(record, difference);
}

/** The record with today's values for the inputs that only the compiler sees, and the stamps that its recipe writes. */
function withTodaysValues(
  record: ProjectRecord,
  recipe: Recipe,
  observer: Observer,
  isSameCode: Judges['isSameCode'],
): ProjectRecord {
  const sources = new Set(recipe.sources);
  const fresh = (inputs: readonly Input[], takes: (input: Input) => boolean): Input[] =>
    inputs.map((input) => (takes(input) ? observer.input(input[0], input[1]) : input));
  const isEditedSource = ([kind, name, then]: Input): boolean =>
    kind === 'file' &&
    sources.has(name) &&
    ![then, ABSENT].includes(observer.value(kind, name)) &&
    !(recipe.writesDocumentation && includesDocumentation(observer.textOf(name)));
  const isNewCommit = ([kind, name, then]: Input): boolean =>
    kind === 'commit' && recipe.stamps !== undefined && observer.value(kind, name).length === then.length;
  // With new code, an analyzer could read more than its dependant's record allows for.
  const isRestampedAnalyzer = ([kind, name, then]: Input): boolean =>
    (kind === 'contents' || (kind === 'output' && (recipe.analyzers?.includes(name) ?? false))) &&
    isSameCode(then, observer.value(kind, name));

  const exact = fresh(record.stamps.exact, isNewCommit);
  const height = fresh(record.stamps.height, () => recipe.stamps?.versioning !== undefined);
  return {
    ...record,
    inputs: {
      ...record.inputs,
      items: fresh(record.inputs.items, isEditedSource),
      resolved: fresh(record.inputs.resolved, isEditedSource),
    },
    reach: record.reach && { ...record.reach, applied: undefined },
    stamps: { ...record.stamps, height, exact, commit: exact.find(([kind]) => kind === 'commit')?.[2] || undefined },
    dependencies: record.dependencies.map((dependency) => ({
      ...dependency,
      inputs: fresh(dependency.inputs, (input) => input[0] === 'api' || isRestampedAnalyzer(input)),
      exact: fresh(dependency.exact, () => true),
    })),
  };
}

function remainingDifference(record: ProjectRecord, today: Today): Reason | undefined {
  const own = checkOwnInputs(record, today);
  if (own) return own;
  for (const dependency of record.dependencies) {
    const settled = today.observer.surroundings.settled.get(dependency.project);
    if (!settled) return { code: 'DependencyStale', detail: `${dependency.project} is stale` };
    const difference = checkDependency(dependency, settled, today);
    if (difference) return difference;
  }
  const copies = checkCopies(record, today);
  return 'stale' in copies ? copies.stale : undefined;
}

function hasSameCode(
  last: ProjectRecord,
  next: ProjectRecord,
  { unanalyzed }: Recipe,
  isSameCode: Judges['isSameCode'],
): boolean {
  const seenBy = ({ inputs, dependencies }: ProjectRecord): Input[] => [
    ...inputs.items,
    ...inputs.resolved,
    ...dependencies.flatMap((dependency) => dependency.inputs),
  ];
  const then = seenBy(last);
  const edited = seenBy(next).filter(([, , now], index) => {
    const before = then[index]?.[2] ?? ABSENT;
    return now !== before && !isSameCode(before, now);
  });
  return unanalyzed !== undefined && edited.every(([kind, name]) => kind === 'file' && unanalyzed.includes(name));
}
