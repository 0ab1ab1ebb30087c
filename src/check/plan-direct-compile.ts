import type { Reason } from '../model/reasons.js';
import { type Recipe, Refusal } from '../model/recipe.js';
import { ABSENT, type Input, isCopy, type ProjectRecord } from '../model/records.js';
import { withTodaysSources } from './direct/source-changes.js';
import { checkCopies } from './outputs.js';
import { checkDependency, checkOwnInputs, type Today } from './stages.js';

/** A stale project that the compiler alone can bring up to date. */
export interface DirectPlan {
  /** With today's sources. */
  recipe: Recipe;
  last: ProjectRecord;
  /** `last` with today's inputs. Its outputs are still the old ones. */
  next: ProjectRecord;
  /** Only embedded files or the commit changed, so analyzers would say what they said last time. */
  sameCode: boolean;
}

/**
 * Takes today's values for the inputs that only the compiler sees, then checks the record as usual and with exact
 * stamps. Whatever else differs needs MSBuild. The record's dependencies must be settled.
 */
export function planDirectCompile(last: ProjectRecord, stored: Recipe, today: Today): DirectPlan | Refusal {
  const { observer } = today;
  if (observer.roots.movedFrom(last.roots).length > 0)
    return new Refusal('the workspace, the packages or the SDK are in another folder than in its last build');
  const listed = withTodaysSources(last, stored, observer);
  if (listed instanceof Refusal) return listed;
  const { record, recipe } = listed;
  const sources = new Set(recipe.sources);
  const fresh = (inputs: readonly Input[], takes: (input: Input) => boolean): Input[] =>
    inputs.map((input) => (takes(input) ? observer.input(input[0], input[1]) : input));
  const isEditedSource = ([kind, name, then]: Input): boolean =>
    kind === 'file' &&
    sources.has(name) &&
    ![then, ABSENT].includes(observer.value(kind, name)) &&
    !(recipe.writesDocumentation && observer.textOf(name)?.includes('<include'));
  const isNewCommit = ([kind, name, then]: Input): boolean =>
    kind === 'commit' && recipe.stamps !== undefined && observer.value(kind, name).length === then.length;

  const exact = fresh(last.stamps.exact, isNewCommit);
  const next: ProjectRecord = {
    ...record,
    inputs: {
      ...record.inputs,
      items: fresh(record.inputs.items, isEditedSource),
      resolved: fresh(record.inputs.resolved, isEditedSource),
    },
    stamps: { ...last.stamps, exact, commit: exact.find(([kind]) => kind === 'commit')?.[2] || undefined },
    dependencies: last.dependencies.map((dependency) => ({
      ...dependency,
      inputs: fresh(dependency.inputs, ([kind]) => kind === 'api'),
      exact: fresh(dependency.exact, () => true),
    })),
  };

  const ownOutputs = new Set(last.outputs.flatMap((output) => (isCopy(output) ? [] : output.path)));
  if (!recipe.compiled.every((path) => ownOutputs.has(path))) return new Refusal('its recipe does not fit its record');
  const difference = remainingDifference(next, { ...today, stamps: 'exact' });
  if (difference?.code === 'StampChanged')
    return new Refusal(`only MSBuild can work out its new version stamps (${difference.detail})`);
  if (difference) return new Refusal(`a change reaches more of its build than the compiler (${difference.detail})`);
  return { recipe, last, next, sameCode: record === last && hasSameCode(last, next, recipe) };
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

function hasSameCode(last: ProjectRecord, next: ProjectRecord, { unanalyzed }: Recipe): boolean {
  const seenBy = ({ inputs, dependencies }: ProjectRecord): Input[] => [
    ...inputs.items,
    ...inputs.resolved,
    ...dependencies.flatMap((dependency) => dependency.inputs),
  ];
  const then = seenBy(last);
  const edited = seenBy(next).filter(([, , value], index) => value !== then[index]?.[2]);
  return unanalyzed !== undefined && edited.every(([kind, name]) => kind === 'file' && unanalyzed.includes(name));
}
