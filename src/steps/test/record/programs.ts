import { delimiter, posix } from 'node:path';
import type { Footprint } from '../../../evidence/trace/footprint.js';
import { variablesOfPrograms } from '../../../evidence/trace/inputs.js';
import type { SeenReads } from '../../../evidence/trace/reads.js';
import type { Observer } from '../../../inputs/observer.js';
import { rootOf } from '../../../model/paths.js';
import { isRunnerFile } from '../../../model/runner-files.js';
import { isFile } from '../../../workspace/files.js';

/** Keys on the programs that the tests sought on the PATH, and on the variables if they started one that is not theirs. */
export function addPrograms(
  footprint: Footprint,
  seen: SeenReads,
  ignores: (variable: string) => boolean,
  observer: Observer,
): boolean {
  const { roots, environment, settled } = observer.surroundings;
  const path = new Set((environment.PATH ?? '').split(delimiter).map((folder) => folder.replace(/\/$/, '')));
  for (const file of [...footprint.missing, ...footprint.found]) {
    const name = posix.basename(file);
    if (path.has(posix.dirname(file)) && name !== 'dotnet' && seen.counts(roots.store(file)))
      seen.addInput('program', name);
  }
  const isTheirs = (program: string): boolean => {
    const stored = roots.store(program);
    const isApphost = settled.claimsOn(stored).length > 0 && isFile(`${program}.dll`);
    return isApphost || rootOf(stored) === 'dotnet' || posix.basename(program) === 'dotnet';
  };
  if (footprint.programs.every(isTheirs)) return false;
  // The key has the variables that the repository's assemblies name.
  const scripts = [...footprint.read]
    .map((file) => roots.store(file))
    .filter((each) => seen.counts(each) && !/\.(dll|pdb)$/.test(each));
  for (const name of variablesOfPrograms(scripts, observer))
    if (!isRunnerFile(name) && !ignores(name)) seen.addInput('variable', name);
  return true;
}
