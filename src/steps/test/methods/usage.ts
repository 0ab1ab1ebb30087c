// A pass keyed on what its processes used of the libraries that the repository builds: the body of each method that ran,
// and the declaration of each type that was loaded. Such a pass outlives an edit to any other code.
//
// The test assembly counts whole, but for other groups' classes (bystanders.ts), so a new or edited test always runs.
// Every library counts whole if the processes could have depended on one in a way that the events do not show. Each such
// way must be ruled out here: one that is forgotten hides a failure. With strace, a library that was opened more often
// than it was loaded has been read as data. Without it, only the calls in the methods that ran can tell (reflection.ts).
import { posix } from 'node:path';
import { isGenerated } from '../../../dotnet/assembly/code/declarations.js';
import type { Part, Parts } from '../../../dotnet/assembly/code/parts.js';
import { unlessDamaged } from '../../../dotnet/assembly/metadata.js';
import { ownerOf } from '../../../dotnet/assembly/owners.js';
import type { Group } from '../groups/partition.js';
import type { Keyed } from '../key/key.js';
import type { TestTrace } from '../record/read-trace.js';
import type { Usage } from '../records.js';
import { type Assemblies, besideOf } from './assemblies.js';
import { bystandersOf, outermostOf, typesOfGroup } from './bystanders.js';
import { Conduct, mayName } from './conduct.js';
import type { ProcessUse } from './process-use.js';
import { findRowsByName, methodsRun, modulesUsedBy, type UsedModule, wasLoaded } from './used-modules.js';

export interface UsageFacts {
  /** The test assembly. */
  assembly: string;
  keyed: Pick<Keyed, 'key' | 'libraries' | 'narrowed' | 'sources'>;
  /** Given if the run was of one group, and no coverage of the test assembly itself was measured. */
  group: Group | undefined;
  processes: readonly ProcessUse[];
  trace: Pick<TestTrace, 'opened' | 'openedByTests'> | undefined;
  /** Whether a file was written to while the tests ran. */
  wasChanged: (path: string) => boolean;
  /** Whether coverlet rewrote the repository's assemblies for the run. */
  isMeasured: boolean;
  assemblies: Assemblies;
}

/** The runtime loads this type only to put line numbers in a stack trace. */
const GIVES_LINES = 'System.Diagnostics.StackTraceSymbols';
const PARSES_ASSEMBLIES = /^(Mono\.Cecil|dnlib|AsmResolver|Microsoft\.CodeAnalysis|ICSharpCode\.Decompiler)\b/i;
/** A call through `dynamic` or reflection has its method's name as a string. */
const ASKS_FOR_IL = /^(GetMethodBody|GetILAsByteArray)$/;
const ASKS_FOR_TYPES = /^(Get(Exported)?|Defined|Exported)Types$/;
/** With its namespace, its assembly or both. */
const SPELLS_TYPE = /^([\w.+`]+(?=, ?[\w.]+($|, ?Version=))|\w+\.[\w.+`]+$)/;
/** MSTest reads the file of each library, loaded or not, to find an assembly attribute that names fixtures. */
const MSTEST = /\/MSTest\.TestAdapter\.dll$/;
const OUTLINE: Part = ['outline', '', ''];
const NAMES_CODE = /\.(dll|exe|pdb|cs|vb|fs|razor|cshtml)$/i;

/** What a run used; or why its libraries count whole, as a clause. */
export function usageOf(facts: UsageFacts): Usage | string {
  return unlessDamaged(() => new Accounting(facts).usage()) ?? 'one of their assemblies cannot be read';
}

class Accounting {
  private readonly modules: Map<string, UsedModule>;
  /** The processes that loaded something which the repository builds. */
  private readonly hosts: ProcessUse[];
  private readonly conduct: Conduct;
  /** A method that ran under coverlet, and is not in the assembly that was built. */
  private readonly unknownMethod: string | undefined;

  constructor(private readonly facts: UsageFacts) {
    const { processes } = facts;
    const { observer } = facts.assemblies;
    const all = modulesUsedBy(processes, observer.roots);
    this.hosts = [...new Set([...all].flatMap(([path, { processes }]) => (this.isOwn(path) ? [...processes] : [])))];
    this.modules = modulesUsedBy(this.hosts, observer.roots);
    const rewritten = [...this.modules].filter(([path]) => facts.isMeasured && this.isOwn(path));
    this.unknownMethod = rewritten
      .map(([path, module]) => findRowsByName(module, facts.assemblies.partsOf(path)))
      .find(Boolean);
    this.conduct = new Conduct(this.modules, (path) => this.isOwn(path), facts.assemblies);
  }

  usage(): Usage | string {
    const { assembly, keyed, group, trace, assemblies } = this.facts;
    const whole = this.whyWhole() ?? (trace ? undefined : this.whyWholeUntraced());
    if (whole) return whole;
    const libraries = [...keyed.libraries].flatMap(([path, code]): Usage['libraries'] => {
      const module = this.modules.get(path);
      const parts = module ? this.partsOf(path, module) : this.runsMSTest ? [OUTLINE] : undefined;
      return parts ? [{ path, code, parts: parts.map((part) => [...part, assemblies.measure(path, part)]) }] : [];
    });
    const files = [...keyed.libraries.keys()].flatMap((path) => this.readAsData(path));
    const documentation = besideOf(assembly, 'xml');
    if (group && (!trace || trace.opened.has(documentation))) files.push(documentation);
    return {
      key: keyed.narrowed,
      files: files.map((path) => [path, assemblies.observer.contentsOf(path)]),
      libraries,
      tests: group && (this.whyWholeTests() ?? this.usageOfTests(group)),
    };
  }

  private usageOfTests(group: Group): Usage['tests'] {
    const { assembly: path, keyed, assemblies } = this.facts;
    const [module, parts] = [this.modules.get(path) as UsedModule, assemblies.partsOf(path)];
    const methods = this.methodsOf(module, parts).filter(([kind]) => kind !== 'layout');
    const bystanders = bystandersOf(parts, group, methods);
    const declared = new Set(typesOfGroup(parts, group));
    const kind = this.conduct.doers.has('lists members') ? 'whole type' : 'type';
    const mayBeUsed = (name: string): boolean => wasLoaded(module, name) && !bystanders.has(outermostOf(name));
    // A package may find a bystander, or a type nested in it, by a name that it reads from data.
    const types = [...parts.types.keys()]
      .filter((name) => declared.has(name) || !isGenerated(name) || mayBeUsed(name))
      .map((name): Part => [bystanders.has(name) ? 'presence' : kind, name, '']);
    const used = [...methods, ...types, this.outline];
    return {
      path,
      code: new Map(keyed.key).get(path) ?? '',
      parts: used.map((part) => [...part, assemblies.measure(path, part)]),
      sources: keyed.sources,
    };
  }

  private whyWholeTests(): string | undefined {
    const { assembly, keyed, trace, assemblies } = this.facts;
    const { doers, ownDeeds, strings } = this.conduct;
    const scanner = doers.get('lists types') ?? this.conduct.ownWithString(ASKS_FOR_TYPES);
    const lister = scanner ?? (ownDeeds.has('looks up types') && doers.get('looks up types'));
    if (lister) return `${lister} lists or looks up types`;
    if (assemblies.partsOf(assembly).assembly.isPrecompiled) return 'their assembly holds machine code';
    if (!trace || this.openedBesides(assembly, trace.openedByTests).length === 0) return undefined;
    // Runners read the test assembly too. Tests would need its path, or would read the libraries beside it as well.
    const readsLibrary = [...keyed.libraries.keys()].some((path) => this.readAsData(path).length > 0);
    const namesIt = [...strings.values()].some((texts) => texts.some((text) => mayName(text, assembly)));
    const findsIt = ownDeeds.has('locates assemblies') || namesIt || readsLibrary;
    const opener = findsIt && doers.get('opens files');
    return opener ? `${opener} opens files, which may be assemblies` : this.whyReadByOtherCode();
  }

  private whyWhole(): string | undefined {
    const { assembly, keyed, wasChanged, isMeasured, assemblies } = this.facts;
    if (this.unknownMethod) return `they ran ${this.unknownMethod}, which the build did not make`;
    if (!this.modules.get(assembly)?.compiled.size) return 'the runtime did not say which of their methods ran';
    const reader = this.conduct.doers.get('reads IL') ?? this.conduct.ownWithString(ASKS_FOR_IL);
    if (reader) return `${reader} reads IL`;
    const nameOf = (path: string): string =>
      posix
        .basename(path)
        .replace(/\.(dll|exe)$/i, '')
        .toLowerCase();
    const names = new Set([...keyed.libraries.keys()].map(nameOf));
    const stray = [...this.modules.keys()].find((path) => names.has(nameOf(path)) && !this.isOwn(path));
    if (stray) return `they load a copy of ${posix.basename(stray)}`;
    const rewritten = !isMeasured && [...keyed.libraries.keys()].find(wasChanged);
    if (rewritten) return `${posix.basename(rewritten)} was rewritten while they ran`;
    for (const [path, module] of this.modules) {
      if (!keyed.libraries.has(path)) continue;
      const parts = assemblies.partsOf(path);
      if (parts.assembly.isPrecompiled) return `${posix.basename(path)} holds machine code`;
      // If events spelt a name in some other way than futd expects, a loaded type would be overlooked.
      const unnamed = [...module.compiled]
        .map((method) => parts.typeName(ownerOf(parts.assembly, 'MethodDef', method)))
        .find((type) => type !== '' && !wasLoaded(module, type));
      if (unnamed) return `the runtime did not say that it loaded ${unnamed}`;
    }
    return undefined;
  }

  /** Code whose calls futd cannot follow, or that is made to read assemblies. */
  private whyReadByOtherCode(): string | undefined {
    const { assemblies } = this.facts;
    const starter = this.conduct.doers.get('starts programs');
    if (starter) return `${starter} starts a program`;
    // Coverlet 6 loads its own Mono.Cecil into the tests' process, and runs none of it there.
    const isIdle = (name: string, { compiled }: UsedModule): boolean =>
      this.facts.isMeasured && name.startsWith('Mono.Cecil') && compiled.size === 0;
    const names = [...this.modules].flatMap(([path, module]) =>
      isIdle(posix.basename(path), module) ? [] : posix.basename(path),
    );
    const parser = this.conduct.doers.get('parses assemblies') ?? names.find((name) => PARSES_ASSEMBLIES.test(name));
    if (parser) return `${parser} reads assemblies`;
    const own = [...this.modules.keys()].filter((path) => this.isOwn(path));
    const native = own.find((path) => assemblies.partsOf(path).assembly.count('ImplMap') > 0);
    return native && `${posix.basename(native)} calls native code`;
  }

  private whyWholeUntraced(): string | undefined {
    const other = this.whyReadByOtherCode();
    if (other) return other;
    const [listsFiles, namesCode] = [this.conduct.ownDeeds.has('lists files'), this.conduct.ownWithString(NAMES_CODE)];
    const findsCode = this.conduct.ownDeeds.has('locates assemblies') || listsFiles || namesCode;
    const opener = this.conduct.doers.get('opens files');
    if (findsCode && opener) return `${opener} opens files, which may be sources or assemblies`;
    return listsFiles && namesCode
      ? `${this.conduct.doers.get('lists files')} lists files, which may be sources`
      : undefined;
  }

  private methodsOf(module: UsedModule, parts: Parts): Part[] {
    const kinds: Part[0][] = ['method'];
    if (this.hasLoaded(GIVES_LINES)) kinds.push('lines');
    if (this.facts.isMeasured) kinds.push('layout');
    return methodsRun(module, parts).flatMap((row) => {
      const type = parts.typeName(ownerOf(parts.assembly, 'MethodDef', row));
      return kinds.map((kind): Part => [kind, type, parts.methodName(row)]);
    });
  }

  private get outline(): Part {
    return ['outline', this.conduct.doers.has('lists references') ? 'all references' : '', ''];
  }

  private partsOf(path: string, module: UsedModule): Part[] {
    const parts = this.facts.assemblies.partsOf(path);
    // Listing an assembly's types loads each, or tries to.
    const [loaded, unloaded] = [true, false].map((wanted) =>
      [...parts.types].filter(([name]) => wasLoaded(module, name) === wanted),
    ) as [[string, number][], [string, number][]];
    const looksUp =
      this.conduct.doers.has('looks up types') || [...module.processes].some((each) => each.hasMissedTypes);
    // A look-up by name can fail without an exception.
    const mayHaveFailed = (each: ProcessUse): boolean => each.hasFailedLoads || (looksUp && each.hasUnfinishedLoads);
    const listsAll = unloaded.length === 0 || [...module.processes].some(mayHaveFailed);
    const lists = [
      listsAll && 'all',
      looksUp && 'declared',
      !unloaded.some(([, row]) => parts.isPublic(row)) && 'public',
    ].flatMap((list): Part[] => (list ? [['names', list, '']] : []));
    const kind = listsAll || this.conduct.doers.has('lists members') ? 'whole type' : 'type';
    const types = (listsAll ? [...parts.types] : loaded).map(([name]): Part => [kind, name, '']);
    const missing = this.missingTypes(parts).map((name): Part => ['type', name, '']);
    return [...this.methodsOf(module, parts), ...types, ...missing, ...lists, this.outline];
  }

  /** The names in a library's namespaces that a string spells and no type has. The framework may seek one, as a converter. */
  private missingTypes({ types }: Parts): string[] {
    const namespaceOf = (name: string): string => name.slice(0, Math.max(0, name.lastIndexOf('.')));
    const namespaces = new Set([...types.keys()].map(namespaceOf));
    const spelt = [...this.conduct.strings.values()].flat().flatMap((text) => SPELLS_TYPE.exec(text)?.[0] ?? []);
    return [...new Set(spelt)].filter((name) => namespaces.has(namespaceOf(name)) && !types.has(name));
  }

  /** Those of a library's files that count whole. */
  private readAsData(path: string): string[] {
    const { trace, isMeasured } = this.facts;
    if (!trace) return [besideOf(path, 'xml')];
    const read = this.openedBesides(path, isMeasured ? trace.openedByTests : trace.opened);
    // A trace does not say whose code opened a file, so the tests' calls must rule out that it was theirs.
    return read.includes(path) && this.runsMSTest && !this.whyWholeUntraced() ? read.slice(1) : read;
  }

  /** Those of an assembly's files that were opened more often than the runtime had need to. */
  private openedBesides(path: string, opened: ReadonlyMap<string, number>): string[] {
    const loaders = [...(this.modules.get(path)?.processes ?? [])];
    const readsLines = loaders.filter(({ types }) => types.has(GIVES_LINES)).length;
    const expected = { [path]: loaders.length, [besideOf(path, 'pdb')]: readsLines, [besideOf(path, 'xml')]: 0 };
    return Object.keys(expected).filter((file) => (opened.get(file) ?? 0) > (expected[file] ?? 0));
  }

  private get runsMSTest(): boolean {
    return [...this.modules.keys()].some((path) => MSTEST.test(path));
  }

  private isOwn(path: string): boolean {
    return path === this.facts.assembly || this.facts.keyed.libraries.has(path);
  }

  private hasLoaded(type: string): boolean {
    return this.hosts.some(({ types }) => types.has(type));
  }
}
