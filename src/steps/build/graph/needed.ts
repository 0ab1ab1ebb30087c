import { isWithin } from '../../../model/paths.js';
import type { Dependency, ProjectRecord } from '../../../model/records.js';
import { memo } from '../../../workspace/memo.js';

/** The projects that a build of `named` includes, each with the variants that it builds. */
export function neededVariants(
  named: ReadonlySet<string>,
  recordOf: (project: string) => ProjectRecord | undefined,
): Map<string, Set<string>> {
  const needed = new Map<string, Set<string>>();
  for (const project of named) {
    needed.set(project, new Set(recordOf(project)?.variants.flatMap((variant) => (variant.named ? variant.id : []))));
  }
  const pending = new Set(needed.keys());
  for (const project of pending) {
    pending.delete(project);
    const record = recordOf(project);
    for (const dependency of record?.dependencies ?? []) {
      const asked = record ? variantsAskedFor(dependency, record, needed.get(project) ?? new Set()) : [];
      const isOnlyRead = dependency.variants.length === 0;
      if (asked.length === 0 && !isOnlyRead) continue;
      // A dependency that is read but not built by reference may be read in any variant, unless the solution builds it.
      const all = named.has(dependency.project)
        ? []
        : (recordOf(dependency.project)?.variants.map(({ id }) => id) ?? []);
      const sizeBefore = needed.get(dependency.project)?.size;
      const variants = memo(needed, dependency.project, () => new Set());
      for (const id of isOnlyRead ? all : asked) variants.add(id);
      if (variants.size !== sizeBefore) pending.add(dependency.project);
    }
  }
  return needed;
}

/** The variants of a dependency that the project's `own` variants build. The record may list another entry's too. */
export function variantsAskedFor(dependency: Dependency, record: ProjectRecord, own: ReadonlySet<string>): string[] {
  return dependency.variants.filter((id) => {
    const askers = record.variants.filter(({ needs }) => needs?.[dependency.project]?.includes(id));
    return own.size === 0 || askers.length === 0 || askers.some((asker) => own.has(asker.id));
  });
}

/** Whether an output may be from one of these variants. It belongs to the variants with the deepest folder above it. */
export function isOutputOf(path: string, record: ProjectRecord, variants: ReadonlySet<string>): boolean {
  if (record.variants.every(({ id }) => variants.has(id))) return true;
  const depths = record.variants.map(({ id, folders }) => ({
    id,
    depth: Math.max(0, ...folders.filter((folder) => isWithin(path, folder)).map((folder) => folder.length)),
  }));
  const deepest = Math.max(...depths.map(({ depth }) => depth));
  return deepest === 0 || depths.some(({ id, depth }) => depth === deepest && variants.has(id));
}
