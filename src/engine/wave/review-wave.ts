import type { Reason } from '../../model/reasons.js';
import type { ProjectRecord } from '../../model/records.js';
import type { Activity, Instance } from '../../record/log/activity.js';
import { wantsBuild } from '../../record/log/work.js';

export interface Misplaced {
  reason: Reason;
  /** It will happen again whenever a dependant is built, so the project's record should say so. */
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
  const misplaced = new Map<string, Misplaced>();
  for (const instance of activity.instances) {
    const record = placed(instance.project);
    const problem = record && problemWith(instance, record, instance.built || askedToBuild.has(instance));
    if (problem && !misplaced.get(instance.project)?.lasting) misplaced.set(instance.project, problem);
  }
  return misplaced;
}

function problemWith(instance: Instance, record: ProjectRecord, askedToBuild: boolean): Misplaced | undefined {
  const lasting = (detail: string): Misplaced => ({ reason: { code: 'NeededInWave', detail }, lasting: true });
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
