import { posix } from 'node:path';
import { isWithin, isWithinAny, isWritable } from '../../model/paths.js';
import type { BuildFolders } from '../../model/records.js';
import { sortedSet } from '../../workspace/memo.js';
import type { Roots } from '../../workspace/roots.js';
import type { Evaluation } from '../log/evaluation.js';

/** Where a project's builds write. */
export interface Layout extends BuildFolders {
  /** The build folders, and the folders that hold every configuration's, such as `bin` and `obj`. */
  all: string[];
  /** Why these folders cannot be cached, if so. */
  problem: string | undefined;
}

export function layoutOf(project: string, evaluations: readonly Evaluation[], roots: Roots): Layout {
  const folders = (...properties: string[]): string[] =>
    sortedSet(
      evaluations
        .flatMap((evaluation) => properties.flatMap((name) => evaluation.path(name) ?? []))
        .map((path) => roots.store(path)),
    );
  const isUsable = (folder: string): boolean => isWritable(folder) && !isWithin(posix.dirname(project), folder);
  const intermediate = folders('IntermediateOutputPath');
  // The logs' folder counts as an output folder, since intermediate ones are emptied and other files may lie there.
  const logs = folders('TLogLocation').filter((folder) => !isWithinAny(folder, intermediate));
  const output = sortedSet([...folders('OutDir'), ...logs]);
  const bases = folders('BaseIntermediateOutputPath', 'BaseOutputPath', 'MSBuildProjectExtensionsPath', 'PublishDir');
  const unusable = [...intermediate, ...output].find((folder) => !isUsable(folder));
  let problem: string | undefined;
  if (intermediate.length + logs.length === 0)
    problem = 'it does not say where it builds: IntermediateOutputPath is not set';
  else if (unusable !== undefined)
    problem = `it builds into ${unusable}, which holds its sources or is outside the workspace`;
  return {
    intermediate: intermediate.filter(isUsable),
    output: output.filter(isUsable),
    all: sortedSet([...intermediate, ...output, ...bases].filter(isUsable)),
    problem,
  };
}

/** Globs for what the SDK's default items leave out of a project's folder, where that is a whole folder. */
export function excludedFolders(evaluations: readonly Evaluation[], roots: Roots): string[] {
  const [first, ...others] = evaluations.map((evaluation) =>
    (evaluation.property('DefaultItemExcludes') ?? '')
      .split(';')
      .map((pattern) => pattern.trim())
      .filter((pattern) => /[\\/]\*\*$/.test(pattern))
      .map((pattern) => roots.store(evaluation.resolve(pattern))),
  );
  // The web SDK takes wwwroot by a glob of its own.
  return sortedSet(
    (first ?? []).filter((glob) => others.every((list) => list.includes(glob)) && !/\/wwwroot\/\*\*$/i.test(glob)),
  );
}
