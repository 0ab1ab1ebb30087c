import { isWithin } from '../model/paths.js';
import type { ProjectRecord } from '../model/records.js';
import { memo } from '../workspace/memo.js';

/** The projects that a build of `named` includes, each with the variants that it builds. */
export function neededVariants(
  named: ReadonlySet<string>,
  recordOf: (project: string) => ProjectRecord | undefined,
): Map<string, Set<string>> {
  const needed = new Map<string, Set<string>>();
  for (const project of named) {
    needed.set(project, new Set(recordOf(project)?.variants.flatMap((variant) => (variant.named ? variant.id : []))));
  }
  for (const project of needed.keys()) {
    for (const dependency of recordOf(project)?.dependencies ?? []) {
      const variants = memo(needed, dependency.project, () => new Set());
      // One that is read without being built through the reference may be read anywhere, unless the solution builds it.
      const all = named.has(dependency.project)
        ? []
        : (recordOf(dependency.project)?.variants.map(({ id }) => id) ?? []);
      for (const id of dependency.variants.length > 0 ? dependency.variants : all) variants.add(id);
    }
  }
  return needed;
}

/** Whether an output may be from one of these variants. It belongs to those with the deepest folder that holds it. */
export function isOutputOf(path: string, record: ProjectRecord, variants: ReadonlySet<string>): boolean {
  if (record.variants.every(({ id }) => variants.has(id))) return true;
  const depths = record.variants.map(({ id, folders }) => ({
    id,
    depth: Math.max(0, ...folders.filter((folder) => isWithin(path, folder)).map((folder) => folder.length)),
  }));
  const deepest = Math.max(...depths.map(({ depth }) => depth));
  return deepest === 0 || depths.some(({ id, depth }) => depth === deepest && variants.has(id));
}
