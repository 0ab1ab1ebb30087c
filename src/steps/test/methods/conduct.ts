import { posix } from 'node:path';
import { withAssembly } from '../../../dotnet/assembly/metadata.js';
import { stringsIn } from '../../../dotnet/assembly/strings.js';
import { rootOf } from '../../../model/paths.js';
import type { Assemblies } from './assemblies.js';
import { type Deed, deedsOf, isRunner } from './reflection.js';
import type { UsedModule } from './used-modules.js';

/** ASP.NET Core and WPF scan assemblies, and find types by name, such as `StartupStaging`. */
const IN_OUTER_FRAMEWORK = /\/Microsoft\.(AspNetCore|WindowsDesktop)\.App\//;

/** What the code of a run's modules may have done besides running methods. The runner's own code does not count. */
export class Conduct {
  /** By deed, the name of a module whose code may have done it. */
  readonly doers = new Map<Deed, string>();
  /** The deeds of the repository's own assemblies. */
  readonly ownDeeds = new Set<Deed>();
  /** The strings in each of those, by its name. */
  readonly strings = new Map<string, string[]>();

  /** Throws RangeError for a damaged module. */
  constructor(modules: ReadonlyMap<string, UsedModule>, isOwn: (path: string) => boolean, assemblies: Assemblies) {
    const read = [...modules].flatMap(([path, module]) => {
      if (IN_OUTER_FRAMEWORK.test(path))
        for (const deed of ['looks up types', 'lists types'] as const) this.doers.set(deed, posix.basename(path));
      if (rootOf(path) === 'dotnet' || !assemblies.observer.statsOf(path)) return [];
      const bytes = assemblies.read(path);
      const ofRunner = !isOwn(path) && isRunner(path);
      if (isOwn(path)) this.strings.set(posix.basename(path), stringsIn(bytes));
      const found = withAssembly(bytes, (assembly) => ({
        deeds: ofRunner ? [] : deedsOf(module, assembly, () => assemblies.partsOf(path)),
        references: Array.from(assembly.rows('AssemblyRef'), (row) => assembly.text(row[6])),
      }));
      if (!found) throw new RangeError('a module cannot be read');
      return { path, ofRunner, ...found };
    });
    for (const { path, deeds } of read) {
      const users = read.filter(({ references }) => references.includes(posix.parse(path).name));
      // VSTest brings Newtonsoft.Json, for one.
      if (!isOwn(path) && users.length > 0 && users.every(({ ofRunner }) => ofRunner)) continue;
      for (const deed of deeds) {
        if (isOwn(path) || !this.doers.has(deed)) this.doers.set(deed, posix.basename(path));
        if (isOwn(path)) this.ownDeeds.add(deed);
      }
    }
  }

  /** The name of one of the repository's assemblies that has such a string. */
  ownWithString(pattern: RegExp): string | undefined {
    return [...this.strings].find(([, strings]) => strings.some((text) => pattern.test(text)))?.[0];
  }
}

/** Whether a string could be the path of an assembly or its symbols, a pattern for it, or the end of either. */
export function mayName(text: string, assembly: string): boolean {
  const [, end] = /([^\\/*?}]*)\.(dll|exe|pdb)$/.exec(text.toLowerCase()) ?? [];
  return end !== undefined && posix.parse(assembly).name.toLowerCase().endsWith(end);
}
