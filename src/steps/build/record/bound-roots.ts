import type { BuiltProject } from '../../../evidence/outputs/claims.js';
import type { DescribedOutputs } from '../../../evidence/outputs/describe.js';
import { isWithin, type RootName, rootOf } from '../../../model/paths.js';
import type { ProjectRecord } from '../../../model/records.js';

/** The roots whose paths are compiled into a project's outputs, which then serve only where those roots are the same. */
export function boundRoots(
  { work }: BuiltProject,
  described: DescribedOutputs,
): Pick<ProjectRecord, 'boundTo' | 'boundBy'> {
  const compilations = work.instances.flatMap(({ effects }) => effects.compilations);
  const binders = new Map(described.boundTo);
  // The source that put a path in an assembly is what a person can change.
  const sources = new Set(compilations.flatMap((each) => each.sources));
  for (const [path, roots] of described.textsNamingRoots)
    for (const root of roots) if (sources.has(path) && binders.has(root)) binders.set(root, path);

  // Unless the compiler mapped a source's path, the PDB and `[CallerFilePath]` hold it.
  const unmapped = new Set<RootName>();
  for (const { sources, mapped } of compilations) {
    for (const source of sources) {
      const root = rootOf(source);
      if (!root || mapped.some((folder) => isWithin(source, folder))) continue;
      if (mapped.length === 0) unmapped.add(root);
      else if (!binders.has(root)) binders.set(root, source);
    }
  }
  // Tracking logs name the workspace in upper case, and nothing says what a native compiler did with that path.
  const log = described.outputs.find(({ path }) => /\.tlog$/i.test(path))?.path ?? work.project;
  if (work.variants.some(({ effects }) => effects.hasTrackingLogs)) binders.set('workspace', log);

  const boundBy = [...binders].filter(([root]) => !unmapped.has(root));
  return {
    boundTo: [...new Set([...binders.keys(), ...unmapped])].sort(),
    boundBy: boundBy.length > 0 ? Object.fromEntries(boundBy) : undefined,
  };
}
