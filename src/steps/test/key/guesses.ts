import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { stringsIn } from '../../../dotnet/assembly/strings.js';
import type { Observer } from '../../../inputs/observer.js';
import type { TestRules } from '../../../model/config.js';
import { isInstalledFile, isWithinAny } from '../../../model/paths.js';
import type { ProjectRecord, TestTarget } from '../../../model/records.js';
import { exclusionsOf, globToRegExp, hasWildcard } from '../../../workspace/glob.js';
import { memo } from '../../../workspace/memo.js';
import { LooseFiles } from './loose-files.js';
import { variablesNamedBy } from './named-variables.js';

interface AssemblyTexts {
  strings: string[];
  namesVariable: (name: string) => boolean;
}

/** What a test could plausibly read, though nothing declares it. A guess too many costs a run; one too few, a wrong pass. */
export class Guesses {
  private readonly loose: LooseFiles;
  private readonly assemblies = new Map<string, AssemblyTexts>();

  constructor(private readonly observer: Observer) {
    this.loose = new LooseFiles(observer);
  }

  files({ project }: ProjectRecord, { assembly, outsideItems = [] }: TestTarget, { ignore }: TestRules): string[] {
    const isIgnored = exclusionsOf(ignore.flatMap((glob) => (hasWildcard(glob) ? glob : [glob, `${glob}/**`])));
    const named = this.loose.namedBy(this.textsOf(assembly).strings);
    return [...outsideItems, ...this.loose.forTests(project), ...named].filter((path) => !isIgnored(path));
  }

  /** The variables that are set, and that the repository's own assemblies name. */
  variables(target: TestTarget, dependencies: readonly ProjectRecord[], { ignoreVariables }: TestRules): string[] {
    const { observer } = this;
    // A test may also start a dependency where it was built.
    const products = dependencies.flatMap(({ outputs, folders }) =>
      outputs.map(({ path }) => path).filter((path) => !isWithinAny(path, folders.intermediate)),
    );
    const own = [...observer.listing.everyFile(posix.dirname(target.assembly)), ...products]
      .filter((path) => /\.(dll|exe)$/i.test(path) && !isInstalledFile(observer.contentsOf(path)))
      .map((path) => this.textsOf(path));
    const ignored = ignoreVariables.map((pattern) => globToRegExp(pattern));
    const assemblies = [...new Set(own)];
    return [...observer.variableNames()].filter(
      (name) => assemblies.some((each) => each.namesVariable(name)) && !ignored.some((pattern) => pattern.test(name)),
    );
  }

  private textsOf(assembly: string): AssemblyTexts {
    const { observer } = this;
    return memo(this.assemblies, observer.contentsOf(assembly), () => {
      const isThere = observer.statsOf(assembly)?.isFile();
      const strings = isThere ? stringsIn(readFileSync(observer.roots.locate(assembly))) : [];
      return { strings, namesVariable: variablesNamedBy(strings) };
    });
  }
}
