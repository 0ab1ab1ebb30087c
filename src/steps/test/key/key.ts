// The test key: everything that a stored pass depends on.
//
// Tests leave no log of what they read, so the key is cautious: the test's output folder and project folder, what its
// dependencies ship, the runtime and its variables, what futd.json declares, and the files and variables that
// guesses.ts adds. Where the tests can be watched, the files that they read take the place of those guessed ones. Built
// files count less their stamps, versions and labels (built-code.ts).
//
// A pass is reused only if the whole key is equal, so anything that can change the verdict must be in it. A part too
// many costs a test run; one too few hides a failure. Each part has a name, so that a miss can say what changed.

import { posix } from 'node:path';
import type { Observer } from '../../../inputs/observer.js';
import { isWithinAny, rootOf } from '../../../model/paths.js';
import type { ProjectRecord, TestTarget } from '../../../model/records.js';
import { ABSENT } from '../../../model/records.js';
import { isRunnerFile, RUNNER_FILES } from '../../../model/runner-files.js';
import { testRulesFor } from '../../../workspace/config.js';
import { hasWildcard } from '../../../workspace/glob.js';
import { hashSecret, hashValue } from '../../../workspace/hash.js';
import { memo, sortedSet } from '../../../workspace/memo.js';
import { resolvePath } from '../../../workspace/roots.js';
import { adapterFolders } from '../arguments.js';
import type { Leftovers } from '../leftovers.js';
import { besideOf } from '../methods/assemblies.js';
import type { Code, TestKey } from '../records.js';
import { settingsFilesOf } from '../run-settings.js';
import { buildSettingsOf, variablesOfTestTargets } from './build-settings.js';
import { BuiltCode } from './built-code.js';
import type { Guesses } from './guesses.js';
import { runtimesOfTests } from './runtimes.js';

/** Read by the runtime, the test runners or the hosts that tests start. */
const RUNTIME_VARIABLE =
  /^((DOTNET|COMPLUS|CORECLR|ASPNETCORE|TESTINGPLATFORM)_.*|VSTEST.*|TZ|LANG|LC_ALL|LC_MESSAGES|VSLANG)$/;
/** Any of the runtime's settings may be a `DOTNET_` variable, so the tools' own variables are listed. */
const TOOL_VARIABLE =
  /^DOTNET_(CLI_(?!UI_LANGUAGE).*|(NUGET|MSBUILD|SKIP|WATCH)_.*|NOLOGO|HOST_PATH|INSTALL_DIR|MULTILEVEL_LOOKUP|GENERATE_ASPNET_CERTIFICATE|ADD_GLOBAL_TOOLS_TO_PATH)$/;

/** What built files count without, unless some code reads it. */
const LEFT_OUT = [
  ['a version', 'readsVersion', 'versions'],
  ['an assembly attribute', 'readsLabels', 'labels'],
] as const;

const MOST_GUESSES_BY_NAME = 1_000;
const SOURCE = /\.(cs|vb|fs)$/;

export interface Keyed {
  key: TestKey;
  /** A hash of the stamps and versions too, which the key leaves out. */
  exact: string;
  /** What the key took for each built file. */
  code: Code[];
  /** The rest of the key, unless the tests are watched. */
  guesses: TestKey;
  /** The files in `key` and in `guesses`. */
  files: ReadonlySet<string>;
  /** The files whose contents `key` stands for. */
  covered: ReadonlySet<string>;
  /** The leftovers that would otherwise be among `files`. */
  leftOut: ReadonlySet<string>;
  /** The assemblies that the repository builds, less the tests' own, each with a hash of its code. */
  libraries: ReadonlyMap<string, string>;
  /** The parts that take the place of their namesakes in `key` if the libraries count part by part. */
  narrowed: TestKey;
  /** The test project's sources that are in `key` for no reason but their folder. */
  sources: string[];
}

interface Shipped {
  hash: string;
  /** The same, less the code of its assemblies and less its sources. */
  narrowed: string;
  exact: string;
  code: [path: string, Code][];
}

/** Measures what a test run depends on, once the build is over. */
export class TestInputs {
  private readonly dependencies = new Map<string, Shipped>();
  private readonly labelOrigins = new Map<string, string>();
  private readonly code: BuiltCode;

  constructor(
    private readonly observer: Observer,
    private readonly guesses: Guesses,
    private readonly args: readonly string[],
    /** Each run's own results folder, as stored paths. The folder above them may hold anything. */
    private readonly results: readonly string[],
    private readonly leftovers: Leftovers,
  ) {
    this.code = new BuiltCode(observer);
  }

  /** `earlier` is the `code` of any earlier key. */
  keyOf(record: ProjectRecord, target: TestTarget, earlier: readonly Code[]): Keyed {
    const { observer } = this;
    const { roots, config, directory } = observer.surroundings;
    const rules = testRulesFor(config, roots, record.project);
    const settingsFiles = settingsFilesOf(target, this.args, observer);
    const around = this.filesAround(record, target);
    const declared = rules.inputs.flatMap((glob) =>
      hasWildcard(glob) ? observer.listing.glob(glob) : [glob, ...observer.listing.everyFile(glob)],
    );
    const files = [
      ...around.filter((path) => this.counts(path)),
      ...declared,
      ...settingsFiles,
      ...adapterFolders(this.args).flatMap((folder) =>
        observer.listing.everyFile(roots.store(resolvePath(directory, folder))),
      ),
    ];
    const known = new Set(files);
    const plausible = sortedSet(this.guesses.files(record, target, rules)).filter((path) => !known.has(path));
    const guessed = plausible.filter((path) => this.counts(path));
    const dependencies = this.dependenciesOf(record);
    const variables = [
      ...this.guesses.variables(target, dependencies, rules),
      ...rules.variables.map((name) => name.toUpperCase()),
      ...variablesOfTestTargets(record, observer),
      ...[...observer.variableNames()].filter((name) => RUNTIME_VARIABLE.test(name) && !TOOL_VARIABLE.test(name)),
    ];
    const options = [...this.args, ...settingsFiles.map((path) => observer.textOf(path) ?? '')];
    this.code.learn(earlier);
    const own = sortedSet(files);
    const shipped = dependencies.map((each) => ({ project: each.project, ...this.shipped(each) }));
    const built = new Map([...this.codeIn(own), ...shipped.flatMap(({ code }) => code)]);
    const code = [...new Set(built.values())];
    const hashOf = (path: string): string => built.get(path)?.hash ?? this.valueOf(path);
    const key: TestKey = [
      ['the arguments for the tests', hashSecret('tests', roots.mask(JSON.stringify(this.args)))],
      ['the runtime that they run on', hashValue(runtimesOfTests(target, dependencies, options, observer))],
      ...this.partsForVariables([...variables, ...RUNNER_FILES]),
      ...own.map((path): TestKey[number] => [path, hashOf(path)]),
      ...buildSettingsOf(record, target, observer),
      ...shipped.map(({ project, hash }): TestKey[number] => [`what ${project} ships`, hash]),
      ...[record, ...dependencies].map((each): TestKey[number] => [
        `an MSBuild file or an assembly attribute of ${each.project}`,
        memo(this.labelOrigins, each.project, () => this.code.labelOriginsOf(each)),
      ]),
    ];
    for (const [what, reads, values] of LEFT_OUT) {
      const [reader] = [...built].find(([, each]) => each[reads]) ?? [];
      const hashed = (): string => hashValue([...built].map(([path, each]) => [path, each[values]]));
      if (reader) key.push([`${what}, which ${posix.basename(reader)} may read,`, hashed()]);
    }
    const exact = hashValue([
      own.map((path) => observer.contentsOf(path)),
      shipped.map((each) => each.exact),
      [observer.surroundings.settings, record.inputs.msbuild, record.inputs.packages],
    ]);
    const started = this.guesses.started(target, dependencies, [...own, ...guessed], rules);
    const guesses: TestKey = [
      ...this.partsFor(guessed),
      ...started.programs.map((name): TestKey[number] => [
        `the program ${name} on the PATH`,
        observer.value('program', name),
      ]),
      ...this.partsForVariables(started.variables),
    ];
    const libraries = librariesAmong([...built]).filter((path) => path !== target.assembly);
    const divisible = filesOf(libraries);
    const narrowed: TestKey = [
      ...own.flatMap((path): TestKey => (divisible.has(path) ? [[path, 'there']] : [])),
      ...shipped.map(({ project, narrowed }): TestKey[number] => [`what ${project} ships`, narrowed]),
    ];
    const compiled = new Set(
      [...record.inputs.items, ...record.inputs.resolved].flatMap(([kind, name]) => (kind === 'file' ? name : [])),
    );
    for (const path of declared) compiled.delete(path);
    return {
      sources: around.filter((path) => SOURCE.test(path) && compiled.has(path)),
      libraries: new Map(libraries.map((path) => [path, hashOf(path)])),
      narrowed,
      key,
      exact,
      code,
      guesses,
      files: new Set([...files, ...guessed]),
      covered: known,
      leftOut: new Set([...around, ...plausible].filter((path) => this.leftovers.has(path, observer))),
    };
  }

  /** Each run gets the runner's files anew, so only their being there counts. */
  private partsForVariables(names: readonly string[]): TestKey {
    return sortedSet(names).flatMap((name): TestKey => {
      const value = this.observer.value('variable', name);
      return isRunnerFile(name) && value === ABSENT
        ? []
        : [[`the variable ${name}`, isRunnerFile(name) ? 'set' : value]];
    });
  }

  /** A file's contents, and whether it can be run. */
  private valueOf(path: string): string {
    const mayBeScript = !/\.(dll|pdb|cs)$/.test(path);
    return (
      this.observer.contentsOf(path) +
      (mayBeScript && rootOf(path) === 'workspace' ? this.observer.value('program', `./${path}`) : '')
    );
  }

  private codeIn(paths: readonly string[]): [string, Code][] {
    return paths.flatMap((path) => {
      const code = this.code.of(path);
      return code ? [[path, code]] : [];
    });
  }

  /** Every pass stores its key, so a great many files are taken folder by folder. */
  private partsFor(paths: readonly string[]): TestKey {
    const parts = paths.map((path): TestKey[number] => [path, this.valueOf(path)]);
    if (parts.length <= MOST_GUESSES_BY_NAME) return parts;
    const groups = new Map<string, TestKey>();
    for (const part of parts) {
      const folder = part[0].split('/').slice(0, -1).slice(0, 2).join('/');
      memo(groups, folder ? `a file in ${folder}` : part[0], () => []).push(part);
    }
    return [...groups].map(([name, group]) => [name, hashValue(group)]);
  }

  /** The files in a test's output folder and in its project's. */
  private filesAround(record: ProjectRecord, { assembly }: TestTarget): string[] {
    return [...this.observer.listing.everyFile(posix.dirname(assembly)), ...this.sourcesOf(record)];
  }

  private sourcesOf({ project, folders }: ProjectRecord): string[] {
    const built = [...folders.intermediate, ...folders.output];
    return this.observer.listing
      .glob(posix.join(posix.dirname(project), '**'))
      .filter((path) => !isWithinAny(path, built));
  }

  private counts(path: string): boolean {
    if (this.observer.surroundings.settled.claimsOn(path).length > 0) return true;
    if (isWithinAny(path, this.results) || /(^|\/)(\.vs|\.idea)\//.test(path)) return false;
    // A folder named TestResults may as well hold a test's own fixtures.
    if (/(^|\/)TestResults\//.test(path) && this.observer.repository('.').ignored([path]).size > 0) return false;
    return !this.leftovers.has(path, this.observer);
  }

  private dependenciesOf(record: ProjectRecord): ProjectRecord[] {
    const found = new Set([record]);
    for (const { dependencies } of found)
      for (const { project } of dependencies) found.add(this.observer.surroundings.settled.get(project) ?? record);
    return [...found].slice(1).sort((a, b) => (a.project < b.project ? -1 : 1));
  }

  /** A test may start a program where it was built, and read settings, assets or data from its project's folder. */
  private shipped(record: ProjectRecord): Shipped {
    return memo(this.dependencies, record.project, () => {
      const products = record.outputs
        .map(({ path }) => path)
        .filter((path) => !isWithinAny(path, record.folders.intermediate));
      const served = (record.folder?.files ?? []).filter(
        (path) => path.includes('/wwwroot/') || !/\.(md|markdown)$/i.test(path),
      );
      const paths = [...products, ...served.filter((path) => this.counts(path))];
      const code = this.codeIn(products);
      const hashes = new Map([
        ...served.map((path) => [path, this.code.ofSource(path)] as const),
        ...code.map(([path, { hash }]) => [path, hash] as const),
      ]);
      const values = paths.map((path) => [path, hashes.get(path) ?? this.valueOf(path)] as const);
      const divisible = filesOf(librariesAmong(code));
      const isSource = (path: string): boolean =>
        SOURCE.test(path) && !products.includes(path) && !path.includes('/wwwroot/');
      return {
        code,
        hash: hashValue(values),
        narrowed: hashValue(
          values.flatMap((each) => (isSource(each[0]) ? [] : divisible.has(each[0]) ? each[0] : each)),
        ),
        exact: hashValue(paths.map((path) => this.observer.contentsOf(path))),
      };
    });
  }
}

function librariesAmong(built: readonly [string, Code][]): string[] {
  return built.flatMap(([path, { versions }]) => (versions === undefined ? [] : path));
}

/** Some assemblies, with their symbols and documentation. */
export function filesOf(libraries: readonly string[]): Set<string> {
  return new Set(libraries.flatMap((path) => [path, besideOf(path, 'pdb'), besideOf(path, 'xml')]));
}
