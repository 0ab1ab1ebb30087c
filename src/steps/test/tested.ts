import type { ProjectRecord, TestTarget } from '../../model/records.js';
import { memo } from '../../workspace/memo.js';

/** The test targets that asking for `named` includes, by project. With `traverses`, a traversal stands for its projects. */
export function testedTargets(
  named: readonly string[],
  recordOf: (project: string) => ProjectRecord | undefined,
  traverses: boolean,
): Map<ProjectRecord, TestTarget[]> {
  const asked = new Map<ProjectRecord, Set<string>>();
  for (const record of named.flatMap((project) => recordOf(project) ?? [])) asked.set(record, new Set());
  for (const { traversal, dependencies } of traverses ? asked.keys() : []) {
    for (const { project, variants } of traversal ? dependencies : []) {
      const record = recordOf(project);
      if (!record || traversal?.untested.includes(project)) continue;
      for (const id of variants) memo(asked, record, () => new Set()).add(id);
    }
  }
  return new Map(
    [...asked].map(([record, ids]) => {
      const wantsNamed =
        named.includes(record.project) || record.variants.some((each) => each.named && ids.has(each.id));
      return [record, (record.tests ?? []).filter(({ variant }) => (variant ? ids.has(variant) : wantsNamed))];
    }),
  );
}
