// How much of its references a project's compiler can see, and whether a change can be judged type by type.
//
// The C# compiler sees a reference's public API, and its internals if the project is a friend. A generator can search a
// reference for anything, and other compilers read more than metadata, so each of those gets a wider sight.
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { type AssemblyNames, namesOf, type Plugins, pluginsIn } from '../../../dotnet/assembly/uses.js';
import { filesInCommand } from '../../../dotnet/compiler.js';
import type { Compilation } from '../../../evidence/log/tasks/effects.js';
import type { ProjectWork } from '../../../evidence/log/work.js';
import type { Observer } from '../../../inputs/observer.js';
import { isInstalledFile, rootOf } from '../../../model/paths.js';
import type { ProjectRecord } from '../../../model/records.js';
import { SIGHTS } from '../../../model/sight.js';
import { isFile } from '../../../workspace/files.js';
import { memo, sortedSet } from '../../../workspace/memo.js';
import { resolvePath, withSlashes } from '../../../workspace/roots.js';
import { failsOnWarnings, wasTried } from './analyzers.js';

/**
 * Generators that see no more than the compiler does. Some follow a type's members without naming them in the code that
 * they write, but only in a project whose sources hold one of these words.
 */
const KNOWN_GENERATORS: ReadonlyMap<string, readonly string[]> = new Map([
  ['Microsoft.AspNetCore.App.SourceGenerators', []],
  ['Microsoft.Extensions.Logging.Generators', []],
  ['System.Text.RegularExpressions.Generator', []],
  ['Microsoft.Extensions.Options.SourceGeneration', ['OptionsValidator']],
  ['Microsoft.Extensions.Validation.ValidationsGenerator', ['AddValidation', 'ValidatableType']],
  ['Microsoft.Interop.ComInterfaceGenerator', ['GeneratedComInterface', 'GeneratedComClass', 'VirtualMethodIndex']],
  ['Microsoft.Interop.JavaScript.JSImportGenerator', ['JSImport', 'JSExport']],
  ['Microsoft.Interop.LibraryImportGenerator', []],
  ['System.Text.Json.SourceGeneration', ['JsonSerializable']],
]);
const RAZOR = 'Microsoft.CodeAnalysis.Razor.Compiler';
/** A later compiler may see more than these versions do, such as the hidden subtypes of a closed class. */
const KNOWN_COMPILER = /<dotnet>\/sdk\/(8|9|10)\.[^/]+\/Roslyn\/bincore\/csc\b/;

/** What is learnt from the files of packages and of the SDK, which many projects share. */
const pluginFiles = new Map<string, Plugins>();
const usedAssemblies = new Map<string, AssemblyNames | undefined>();

export interface Sight {
  /** One for each name that the project compiles under. */
  sights: string[];
  /** Set if a change may stop at the types within the project's reach. */
  reach?: ProjectRecord['reach'];
  /** A package or a loose assembly refers to one of the projects that are compiled against. */
  leadsBack?: boolean;
}

/** `viewed` are the references that are other projects' outputs. */
export function sightOf(
  work: ProjectWork,
  inputs: ProjectRecord['inputs'],
  viewed: ReadonlySet<string>,
  observer: Observer,
): Sight {
  const effects = work.instances.map((instance) => instance.effects);
  const compilations = effects.flatMap((each) => each.compilations);
  const isCSharp = ({ sources }: Compilation): boolean =>
    sources.length > 0 && sources.every((path) => /\.cs$/i.test(path));
  if (!/\.csproj$/i.test(work.project) || !compilations.every(isCSharp) || effects.some((each) => each.compilesMarkup))
    return { sights: [SIGHTS.file] };
  if (viewed.size === 0) return { sights: [SIGHTS.file] };

  const { roots } = observer;
  const commands = compilations.map(({ commandLine = '' }) => commandLine);
  const folder = roots.locate(posix.dirname(work.project));
  const files = commands.flatMap((command) =>
    filesInCommand(command).map(({ kind, file }) => ({ kind, path: roots.store(resolvePath(folder, file)) })),
  );
  const learn = <T>(known: Map<string, T>, path: string, from: (bytes: Buffer | undefined) => T): T => {
    const file = roots.locate(path);
    const read = (): T => from(isFile(file) ? readFileSync(file) : undefined);
    return isInstalledFile(path) ? memo(known, file, read) : read();
  };

  const nameOf = (path: string): string => posix.parse(path).name.toLowerCase();
  const built = new Set([...viewed].map(nameOf));
  const leadsBack = sortedSet(files.flatMap(({ kind, path }) => (kind === 'analyzer' ? [] : path)))
    .filter((path) => rootOf(path) !== 'dotnet' && !viewed.has(path))
    .some(
      (path) =>
        learn(usedAssemblies, path, (bytes) => bytes && namesOf(bytes))?.used.some(({ name }) => built.has(name)) ??
        true,
    );

  const loaded = files.filter(({ kind }) => kind === 'analyzer');
  const generators = loaded.filter(({ path }) => learn(pluginFiles, path, pluginsIn).generator);
  const untried = loaded.find(({ path }) => !wasTried(path) && learn(pluginFiles, path, pluginsIn).analyzer);
  // Razor's generator searches for tag helpers and components, but only if it has a page to compile.
  const hasPages = compilations.some(({ otherInputs }) => otherInputs.some((path) => /\.(razor|cshtml)$/i.test(path)));
  const triggers = generators.map(({ path }) => {
    const name = posix.basename(path, '.dll');
    return isInstalledFile(path) && (name === RAZOR ? !hasPages && [] : KNOWN_GENERATORS.get(name));
  });
  const isKnown = (command: string): boolean =>
    KNOWN_COMPILER.test(withSlashes(roots.mask(command.slice(0, command.indexOf(' /noconfig'))))) &&
    !/ @/.test(command);
  if (!triggers.every(Boolean) || !commands.every(isKnown)) return { sights: [SIGHTS.declarations], leadsBack };

  const assemblies = sortedSet(
    compilations.flatMap(({ outputs }) => outputs.filter((path) => /\.(dll|exe)$/i.test(path))),
  );
  const listed = new Set(Object.values(inputs).flatMap((each) => each.map(([kind, name]) => kind === 'file' && name)));
  const embedsTypes = files.some(({ kind }) => kind === 'link');
  const isOwn = (path: string): boolean => !/\.resources\.dll$|\/refint\/[^/]*$/i.test(path);
  if (!assemblies.some(isOwn)) return { sights: [SIGHTS.file], leadsBack };
  return {
    sights: sortedSet(assemblies.filter(isOwn).map(nameOf)).map(SIGHTS.of),
    leadsBack,
    // Reach is not followed through a package.
    reach:
      leadsBack || embedsTypes
        ? undefined
        : {
            assemblies: assemblies.filter(isOwn),
            otherSources: sortedSet(compilations.flatMap(({ sources }) => sources)).filter((path) => !listed.has(path)),
            writesDocumentation: compilations.some(({ writesDocumentation }) => writesDocumentation),
            triggers: sortedSet(triggers.flatMap((words) => words || [])),
            untried: untried && {
              analyzer: posix.basename(untried.path, '.dll'),
              failsOnWarnings: work.instances.some((instance) => failsOnWarnings(instance, observer)),
            },
          },
  };
}
