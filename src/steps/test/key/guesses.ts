import { constants, readFileSync } from 'node:fs';
import { delimiter, posix } from 'node:path';
import { stringsIn } from '../../../dotnet/assembly/strings.js';
import type { Observer } from '../../../inputs/observer.js';
import type { TestRules } from '../../../model/config.js';
import { isInstalledFile, isWithinAny } from '../../../model/paths.js';
import type { ProjectRecord, TestTarget } from '../../../model/records.js';
import { namesIn } from '../../../workspace/files.js';
import { memo, sortedSet } from '../../../workspace/memo.js';
import { ignoredBy, ignoredVariablesBy } from '../ignored.js';
import { LooseFiles } from './loose-files.js';
import { EVERYDAY_NAME, variablesNamedBy } from './named-variables.js';

interface AssemblyTexts {
  strings: string[];
  namesVariable: (name: string) => boolean;
  startsPrograms: boolean;
}

/** Names in an assembly's metadata: of the runtime's own means to start a program, and of the usual libraries for it. */
const STARTS_PROGRAMS = ['System.Diagnostics.Process', 'ProcessStartInfo', 'CliWrap', 'SimpleExec', 'MedallionShell'];
const SCRIPT = /\.(sh|bash|ps1|cmd|bat|py|rb|pl|[cm]?js)$/i;
const LONGEST_SCRIPT = 100_000;

/** What a test could plausibly read, though nothing declares it. A guess too many costs a run; one too few, a wrong pass. */
export class Guesses {
  private readonly loose: LooseFiles;
  private onPath: Set<string> | undefined;
  private readonly assemblies = new Map<string, AssemblyTexts>();

  constructor(private readonly observer: Observer) {
    this.loose = new LooseFiles(observer);
  }

  files({ project }: ProjectRecord, { assembly, outsideItems = [] }: TestTarget, rules: TestRules): string[] {
    const isIgnored = ignoredBy(rules);
    const named = this.loose.namedBy(this.textsOf(assembly).strings);
    return [...outsideItems, ...this.loose.forTests(project), ...named].filter((path) => !isIgnored(path));
  }

  /** The variables that are set, and that the repository's own assemblies name. */
  variables(target: TestTarget, dependencies: readonly ProjectRecord[], rules: TestRules): string[] {
    const isIgnored = ignoredVariablesBy(rules);
    const assemblies = this.ownAssemblies(target, dependencies);
    return [...this.observer.variableNames()].filter(
      (name) => assemblies.some((each) => each.namesVariable(name)) && !isIgnored(name),
    );
  }

  /** If the repository's code can start programs: those on the PATH that it names, and the variables that they may read. */
  started(
    target: TestTarget,
    dependencies: readonly ProjectRecord[],
    files: readonly string[],
    rules: TestRules,
  ): { programs: string[]; variables: string[] } {
    const { observer } = this;
    const starters = this.ownAssemblies(target, dependencies).filter(({ startsPrograms }) => startsPrograms);
    if (starters.length === 0) return { programs: [], variables: [] };
    const scripts = files.filter((path) => this.isScript(path)).map((path) => observer.textOf(path) ?? '');
    const commands = starters.flatMap(({ strings }) => strings.map((text) => /^[\w.+-]+(?= |$)/.exec(text)?.[0] ?? ''));
    const words = new Set(scripts.flatMap((text) => text.match(/[\w.+-]+/g) ?? []));
    const [isIgnored, onPath] = [ignoredVariablesBy(rules), this.namesOnPath()];
    const programs = sortedSet([...commands, ...words].filter((name) => onPath.has(name) && name !== 'dotnet'));
    const spelt = new Set([...words].flatMap((word) => word.toUpperCase().split(/\W/)));
    const isRead = (name: string): boolean => (EVERYDAY_NAME.test(name) ? false : spelt.has(name)) && !isIgnored(name);
    return { programs, variables: [...observer.variableNames()].filter(isRead) };
  }

  private isScript(path: string): boolean {
    const stats = this.observer.statsOf(path);
    const isRunnable = (): boolean =>
      ((stats?.mode ?? 0) & constants.S_IXUSR) > 0 && this.observer.textOf(path)?.startsWith('#!') === true;
    return !/\.(dll|pdb|cs)$/.test(path) && (stats?.size ?? 0) <= LONGEST_SCRIPT && (SCRIPT.test(path) || isRunnable());
  }

  private namesOnPath(): Set<string> {
    const [, path = ''] =
      Object.entries(this.observer.surroundings.environment).find(([name]) => /^path$/i.test(name)) ?? [];
    this.onPath ??= new Set(
      path
        .split(delimiter)
        .flatMap(namesIn)
        .flatMap((name) => [name, name.replace(/\.(exe|cmd|bat)$/i, '')]),
    );
    return this.onPath;
  }

  private ownAssemblies(target: TestTarget, dependencies: readonly ProjectRecord[]): AssemblyTexts[] {
    const { observer } = this;
    // A test may also start a dependency where it was built.
    const products = dependencies.flatMap(({ outputs, folders }) =>
      outputs.map(({ path }) => path).filter((path) => !isWithinAny(path, folders.intermediate)),
    );
    const own = [...observer.listing.everyFile(posix.dirname(target.assembly)), ...products]
      .filter((path) => /\.(dll|exe)$/i.test(path) && !isInstalledFile(observer.contentsOf(path)))
      .map((path) => this.textsOf(path));
    return [...new Set(own)];
  }

  private textsOf(assembly: string): AssemblyTexts {
    const { observer } = this;
    return memo(this.assemblies, observer.contentsOf(assembly), () => {
      const isThere = observer.statsOf(assembly)?.isFile();
      const bytes = isThere ? readFileSync(observer.roots.locate(assembly)) : undefined;
      const strings = bytes ? stringsIn(bytes) : [];
      const startsPrograms = STARTS_PROGRAMS.some((name) => bytes?.includes(`${name}\0`));
      return { strings, namesVariable: variablesNamedBy(strings), startsPrograms };
    });
  }
}
