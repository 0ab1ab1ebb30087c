// What MSBuild makes of the assemblies that a dependency's code refers to.
//
// Any method body can start or stop using another assembly. If the dependant has that very assembly among its own
// references, as it usually has, MSBuild resolves and copies the same files either way.
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { type AssemblyNames, namesOf } from '../dotnet/assembly/uses.js';
import { filesInCommand } from '../dotnet/compiler.js';
import type { Recipe } from '../model/recipe.js';
import type { ProjectRecord } from '../model/records.js';
import { hashValue } from '../workspace/hash.js';
import { memo } from '../workspace/memo.js';
import { resolvePath } from '../workspace/roots.js';
import type { Observer } from './observer.js';

/** A reference to one of these makes MSBuild add facades for .NET Framework. */
const BRINGS_FACADES = ['netstandard', 'system.runtime'];

/** The names in each assembly that has been read, by the hash of its contents. */
const known = new Map<string, AssemblyNames | undefined>();

/**
 * Gives a hash of those references of a dependency's assembly that can alter the project's build. `sought` are the
 * assemblies whose users its build looks for, as ASP.NET Core does to find controllers. Dependencies must be placed.
 */
export function resolutionIn(
  { project, dependencies }: ProjectRecord,
  compilations: Recipe['compilations'],
  sought: readonly string[],
  observer: Observer,
): (path: string) => string {
  const { roots } = observer;
  const folder = roots.locate(posix.dirname(project));
  const nameOf = (path: string): string => posix.parse(path).name.toLowerCase();
  const read = (path: string | undefined): AssemblyNames | undefined =>
    path === undefined || !observer.statsOf(path)?.isFile()
      ? undefined
      : memo(known, observer.contentsOf(path), () => namesOf(readFileSync(roots.locate(path))));
  const implementations = dependencies.flatMap(({ inputs }) =>
    inputs.flatMap(([kind, path]) => (kind === 'identity' ? path : [])),
  );
  const referenceLists = compilations.map((command) => {
    const files = filesInCommand(roots.unmask(command.arguments)).filter(({ kind }) => kind !== 'analyzer');
    const paths = files.map(({ file }) => roots.store(resolvePath(folder, file)));
    return new Map(paths.map((path) => [nameOf(path), path]));
  });

  const leadsToSought = (start: string, references: ReadonlyMap<string, string>): boolean => {
    const closure = new Set([start]);
    for (const name of closure) {
      if (sought.includes(name)) return true;
      for (const path of [references.get(name), ...implementations.filter((each) => nameOf(each) === name)])
        for (const used of read(path)?.used ?? []) closure.add(used.name);
    }
    return false;
  };
  return (path) => {
    const { used } = read(path) ?? {};
    if (!used) return observer.contentsOf(path);
    const usesSought = used.some(({ name }) => sought.includes(name));
    const unsettled = referenceLists.map((references) =>
      used.filter(
        ({ name, version }) =>
          read(references.get(name))?.version !== version ||
          BRINGS_FACADES.includes(name) ||
          (sought.length > 0 && !usesSought && leadsToSought(name, references)),
      ),
    );
    return hashValue([
      usesSought,
      unsettled.map((each) => each.map(({ name, version }) => `${name} ${version}`).sort()),
    ]);
  };
}
