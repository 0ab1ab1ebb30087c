import type { Today } from '../../../inputs/check.js';
import { differInVersions } from '../../../inputs/context-hash.js';
import { DamagedCacheError } from '../../../model/errors.js';
import { Refusal } from '../../../model/reasons.js';
import { recipe } from '../../../model/recipe.js';
import type { ProjectRecord } from '../../../model/records.js';
import type { Cache, Stored } from '../../../store/cache.js';
import type { Setup } from '../../setup/setup.js';
import { candidatesFor } from '../graph/candidates.js';
import { type DirectPlan, type Judges, planDirectCompile } from './plan-direct-compile.js';

/** Why this run compiles nothing directly, if that is so. */
export function refusalOfRun({ settings, traits, solutionTargets }: Setup): Refusal | undefined {
  if (settings.alwaysMSBuild) return new Refusal('--always-msbuild was given');
  if (settings.msbuild) return new Refusal('--msbuild chose the program that builds');
  if (settings.logDirectory || traits.has('adds-logger')) return new Refusal('a log of the build was asked for');
  const { running } = solutionTargets;
  return running ? new Refusal(`the solution has targets of its own (${running})`) : undefined;
}

/** A plan from any of a stale project's records. Failing that, why the likeliest of them gives none. */
export function findPlan(
  project: string,
  isNamed: boolean,
  cache: Cache,
  today: Today,
  judges: Judges,
): DirectPlan | Refusal {
  const planFrom = ({ record, sameContext }: Stored<ProjectRecord>): DirectPlan | Refusal => {
    if (!sameContext && !differInVersions(record.inputs.context, today.observer.surroundings.settings))
      return new Refusal('it was last built with another SDK, system or set of properties');
    if (record.project !== project) return new Refusal('its record in the cache is damaged');
    if (record.unusable) return new Refusal('its last build could not be cached');
    if (!record.recipe) return new Refusal(record.noRecipe ?? 'its record does not say how to compile it');
    if (isNamed && !record.named) return new Refusal('it was last built only as a reference of another project');
    try {
      return planDirectCompile(record, cache.readJson(record.recipe, recipe), today, judges);
    } catch (error) {
      // MSBuild will build the project, and the new record mends the cache.
      if (error instanceof DamagedCacheError) return new Refusal(`in the cache, ${error.message}`);
      throw error;
    }
  };

  let first: Refusal | undefined;
  for (const stored of candidatesFor(project, cache, today.observer)) {
    const plan = planFrom(stored);
    if (!(plan instanceof Refusal)) return plan;
    first ??= plan;
  }
  return first ?? new Refusal('it has no earlier build to repeat');
}
