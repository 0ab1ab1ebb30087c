import { join, posix } from 'node:path';
import { CHOOSES_RUNTIME, chosenRuntimes } from '../../../dotnet/runtimes.js';
import type { Observer } from '../../../inputs/observer.js';
import type { ProjectRecord, TestTarget } from '../../../model/records.js';
import { namesIn } from '../../../workspace/files.js';
import { sortedSet } from '../../../workspace/memo.js';

const RUNTIME_CONFIG = '.runtimeconfig.json';

/**
 * The runtimes that the tests run on, and the programs that they may start. Where the choice is not certain, all that
 * they could roll forward to. `options` are their arguments and run settings, which can set variables.
 */
export function runtimesOfTests(
  { assembly, framework }: TestTarget,
  dependencies: readonly ProjectRecord[],
  options: readonly string[],
  observer: Observer,
): string[] {
  const { roots, environment } = observer.surroundings;
  const configs = [
    assembly.replace(/\.\w+$/, RUNTIME_CONFIG),
    ...observer.listing.everyFile(posix.dirname(assembly)),
    ...dependencies.flatMap(({ outputs }) => outputs.map(({ path }) => path)),
  ].filter((path) => path.endsWith(RUNTIME_CONFIG));
  const choices = sortedSet(configs).map((path) =>
    chosenRuntimes(observer.textOf(path) ?? '', roots.paths.dotnet, environment),
  );
  const chosen = sortedSet(choices.flatMap((each = []) => each.map(({ name, version }) => `${name} ${version}`)));
  if (choices.every(Boolean) && !options.some((text) => CHOOSES_RUNTIME.test(text))) return chosen;

  const shared = join(roots.paths.dotnet, 'shared');
  const major = Number(/^net(?:coreapp)?(\d+)\./.exec(framework)?.[1] ?? Infinity);
  const possible = namesIn(shared).flatMap((name) =>
    namesIn(join(shared, name)).flatMap((version) =>
      Number.parseInt(version, 10) >= major ? `${name} ${version}` : [],
    ),
  );
  return sortedSet([...chosen, ...possible]);
}
