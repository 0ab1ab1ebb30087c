import type { Activity, Instance } from '../../../evidence/log/activity.js';
import { wantsBuild } from '../../../evidence/log/work.js';
import { givenWorkBy, isTraversal } from '../../../evidence/traversal.js';
import type { Today } from '../../../inputs/check.js';
import type { Reason } from '../../../model/reasons.js';
import type { ProjectRecord } from '../../../model/records.js';
import { placementsOf } from '../../placements.js';
import type { Session } from '../../session.js';
import { checkOwnInputs } from '../graph/project-check.js';

export interface Misplaced {
  reason: Reason;
  /** The fault will recur whenever a dependant is built, so the project's record should say so. */
  lasting: boolean;
}

/** The placed projects that did not serve a wave as they would have if built. The wave is then repeated with them. */
export function misplacedProjects(
  activity: Activity,
  placed: (project: string) => ProjectRecord | undefined,
): Map<string, Misplaced> {
  const askedToBuild = new Set(
    activity.instances.flatMap(({ requests }) =>
      requests.filter(({ targets }) => wantsBuild(targets)).map(({ callee }) => callee),
    ),
  );
  const askedForMore = new Set(activity.instances.flatMap(givenWorkBy));
  const misplaced = new Map<string, Misplaced>();
  for (const instance of activity.instances) {
    const record = placed(instance.project);
    if (!record) continue;
    const ranMore = instance.stoodIn && (instance.acts.length > 0 || askedForMore.has(instance));
    const problem = ranMore
      ? lasting('a traversal runs targets of it that need a real build')
      : problemWith(instance, record, instance.built || askedToBuild.has(instance));
    if (problem && !misplaced.get(instance.project)?.lasting) misplaced.set(instance.project, problem);
  }
  return misplaced;
}

/**
 * The settled projects whose inputs or outputs this wave changed. A solution builds in no fixed order, but a traversal
 * or a lone project may rely on a script that comes before projects which were placed.
 */
export function disturbedProjects(
  activity: Activity,
  today: Today,
  { settled, placer, cache }: Pick<Session, 'settled' | 'placer' | 'cache'>,
): Map<string, Reason> {
  const mayDisturb = (each: Instance): boolean =>
    !each.commandLine.isSolution && (isTraversal(each) || each.effects.untrackedCalls.length > 0);
  if (!activity.instances.some(mayDisturb)) return new Map();
  return new Map(
    settled.all().flatMap((record): [string, Reason][] => {
      const altered = placementsOf(record, today.observer, cache.store).find((each) => !placer.isInPlace(each));
      const reason: Reason | undefined =
        checkOwnInputs({ ...record, unusable: undefined, rewritten: undefined }, today) ??
        (altered && { code: 'NeededInWave', detail: `another project's build changed ${altered.path}, or its source` });
      return reason ? [[record.project, reason]] : [];
    }),
  );
}

function lasting(detail: string): Misplaced {
  return { reason: { code: 'NeededInWave', detail }, lasting: true };
}

function problemWith(instance: Instance, record: ProjectRecord, askedToBuild: boolean): Misplaced | undefined {
  const variant = record.variants.find(({ id }) => id === instance.variant);
  if (!variant) {
    const reason: Reason = { code: 'VariantMissing', detail: 'a dependant needs it built with other properties' };
    return askedToBuild ? { reason, lasting: false } : undefined;
  }
  if (instance.built) return lasting('a dependant builds it in a way that futd cannot answer from the cache');
  if (instance.diagnostics.some(({ severity }) => severity === 'error'))
    return lasting('it fails to answer a dependant unless it is built');
  const differing = Object.keys(instance.answers).find(
    (target) => (variant.answers[target] ?? instance.answers[target]) !== instance.answers[target],
  );
  return differing ? lasting(`its ${differing} gives dependants other files unless it is built with them`) : undefined;
}
