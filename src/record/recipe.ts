// Recipes: how to bring a project up to date with the compiler alone.
//
// Starting MSBuild and evaluating a project takes seconds, which is often more than compiling it. So a record keeps the
// compiler's command line, and futd runs that itself when only sources have changed (src/engine/direct).
//
// That equals MSBuild's work only if nothing else in the build depends on the sources or on what the compiler writes,
// plain copies aside. A project gets a recipe only when its log shows that. If a task signs, hashes or runs the new
// assembly, compiling directly would leave that task's old result beside it.

import type { Observer } from '../inputs/observer.js';
import { isVersioned, isWithinAny } from '../model/paths.js';
import { type Recipe, Refusal } from '../model/recipe.js';
import { isCopy, type ProjectRecord } from '../model/records.js';
import { SHORT_COMMIT } from '../workspace/git.js';
import { sortedSet } from '../workspace/memo.js';
import { withSlashes } from '../workspace/roots.js';
import type { Instance } from './log/activity.js';
import { storedWarnings } from './log/diagnostics.js';
import type { Compilation, Effects } from './log/tasks/effects.js';
import type { Scan } from './msbuild-inputs.js';
import type { BuiltProject } from './outputs/claims.js';
import type { DescribedOutputs } from './outputs/describe.js';
import { hashedFiles } from './recipes/hashed-files.js';
import { sourceListOf } from './recipes/source-globs.js';

const SDK_COMPILER = /<dotnet>\/sdk\/[^/]+\/Roslyn\/bincore\/csc(\.dll|\.exe)?"?$/;
const FIRST_ARGUMENT = ' /noconfig ';
/** The generated files in which the SDK writes the commit, as it is. */
const STAMPED_FILE = /\.(AssemblyInfo\.cs|sourcelink\.json)$/;

export interface RecipeEvidence {
  built: BuiltProject;
  record: ProjectRecord;
  described: DescribedOutputs;
  /** Files that property functions read. */
  readByExpressions: ReadonlySet<string>;
  /** Something other than the SDK may compute with the commit. */
  readsCommit: boolean;
  scans: readonly Scan[];
  observer: Observer;
}

/** A recipe, if the build shows that nothing but copies came of the compiler's work. */
export function recipeFor(evidence: RecipeEvidence): Recipe | Refusal {
  const { built, record, described, observer } = evidence;
  const { instances, variants, dependencies } = built.work;
  const effects = [...instances, ...[...dependencies.values()].flatMap(({ custom }) => custom)].map(
    (each) => each.effects,
  );
  const compilations = effects.flatMap((each) => each.compilations);
  const unfit = whyUnfit(record, effects);
  if (unfit) return new Refusal(unfit);
  if (variants.flatMap((each) => each.effects.compilations).length !== compilations.length)
    return new Refusal('one of its targets has another project compiled');

  const compiled = new Set(compilations.flatMap(({ outputs }) => outputs));
  const blobs = new Set(record.outputs.flatMap((output) => (isCopy(output) ? [] : output.path)));
  const copies = record.outputs.flatMap((output) => (isCopy(output) && compiled.has(output.from) ? output.path : []));
  const others = new Set([
    ...evidence.readByExpressions,
    ...described.impliedInputs,
    ...effects.flatMap(({ usedByOthers, edits }) => [...usedByOthers, ...edits.keys()]),
  ]);
  const usedElsewhere = (path: string): boolean => others.has(path);
  const compiledAgainst = (path: string): boolean => effects.some(({ reads }) => reads.api.has(path));
  const replaced = [...compiled].find((path) => !blobs.has(path));
  if (replaced) return new Refusal(`its build moves or replaces ${replaced} after compiling`);
  const used = [...compiled, ...copies].find((path) => usedElsewhere(path) || compiledAgainst(path));
  if (used) return new Refusal(`another step of its build reads or alters ${used}`);

  const commands: Recipe['compilations'] = [];
  for (const variant of variants) {
    const [compilation] = variant.effects.compilations;
    if (!compilation) continue;
    const command = commandOf(compilation, observer);
    if (command instanceof Refusal) return command;
    const scan = evidence.scans.find(({ instance }) => instance === variant);
    const list = scan
      ? sourceListOf({ compilation, text: command.arguments, scan, record, usedElsewhere: [...others], observer })
      : new Refusal('its MSBuild files were not scanned');
    commands.push({ ...command, ...(list instanceof Refusal ? { noSourceList: list.why } : { sourceList: list }) });
  }
  const fromCompiler = new Set(effects.flatMap(({ compilerWarnings }) => compilerWarnings));
  const otherWarnings = instances.flatMap(({ diagnostics }) => diagnostics).filter((each) => !fromCompiler.has(each));
  return {
    compilations: commands,
    compiled: sortedSet(compiled),
    sources: sortedSet(compilations.flatMap(({ sources, otherInputs }) => [...sources, ...otherInputs])).filter(
      (path) => !isVersioned(path) && !blobs.has(path) && !usedElsewhere(path),
    ),
    unanalyzed: unanalyzedBy(compilations),
    writesDocumentation: compilations.some(({ writesDocumentation }) => writesDocumentation),
    runtimeAssemblies: sortedSet(effects.flatMap(({ runtimeAssemblies }) => [...runtimeAssemblies])),
    stamps: stampsIn(
      [...blobs].filter((path) => !compiled.has(path)),
      commands,
      evidence,
    ),
    warnings: storedWarnings(otherWarnings, observer.roots),
    alteredWarnings: sortedSet(variants.flatMap(alteredWarnings)),
  };
}

/** The kinds of project whose build is more than one compilation for each framework. */
function whyUnfit(record: ProjectRecord, effects: readonly Effects[]): string | undefined {
  if (record.unusable) return 'its last build could not be cached';
  if (record.unaccelerated) return 'AccelerateBuildsInVisualStudio is false';
  if (record.tracking) return 'it is built by tools that write tracking logs';
  if (effects.every(({ compilations }) => compilations.length === 0)) return 'it does not use the C# compiler';
  const [untracked] = effects.flatMap((each) => each.untrackedCalls);
  if (untracked) return `${untracked.description}, and so may use what the compiler writes`;
  if (effects.some((each) => each.opensImplementations))
    return "a task in its build runs its code, or reads its references' code";
  if (effects.some((each) => each.compilesMarkup)) return 'it has XAML, which is compiled along with its code';
  if (effects.some(({ compilations }) => compilations.length > 1))
    return 'it compiles a second assembly, such as a satellite assembly, which may be made from the first';
  return undefined;
}

function unanalyzedBy(compilations: Compilation[]): string[] | undefined {
  if (compilations.some(({ commandLine }) => / \/errorlog:/i.test(commandLine ?? ''))) return undefined;
  const [first, ...others] = compilations.map(({ onlyEmbedded }) => new Set(onlyEmbedded));
  return sortedSet([...(first ?? [])].filter((path) => others.every((each) => each.has(path))));
}

function commandOf(
  { commandLine = '', unrepeatable, shared }: Compilation,
  { roots }: Observer,
): Recipe['compilations'][number] | Refusal {
  if (unrepeatable) return new Refusal(unrepeatable);
  const text = roots.mask(commandLine);
  const start = text.indexOf(FIRST_ARGUMENT);
  if (start < 0 || !SDK_COMPILER.test(withSlashes(text.slice(0, start))))
    return new Refusal("its compiler is not the SDK's own C# compiler");
  // Each line of a response file is read apart, and a marker that was there already would be unmasked.
  if (/[\r\n]/.test(text) || roots.unmask(text) !== commandLine)
    return new Refusal("its compiler's arguments cannot be stored as they are");
  return { arguments: text.slice(start + FIRST_ARGUMENT.length), shared };
}

/** Where the commit is written, if futd could write another in its place. Without that, a new commit needs MSBuild. */
function stampsIn(generated: string[], commands: Recipe['compilations'], evidence: RecipeEvidence): Recipe['stamps'] {
  const { built, record, observer } = evidence;
  const { commit, height } = record.stamps;
  if (!commit || height.length > 0 || evidence.readsCommit) return undefined;
  const short = commit.slice(0, SHORT_COMMIT);
  if (commands.some((command) => command.arguments.includes(short))) return undefined;

  const texts = generated.filter((path) => evidence.described.namingCommit.has(path));
  for (const path of texts) {
    const text = observer.textOf(path) ?? '';
    if (!STAMPED_FILE.test(path) || !isWithinAny(path, record.folders.intermediate)) return undefined;
    // Another commit there is a submodule's, which may have moved too.
    const rest = text.replaceAll(commit, '');
    if (rest.includes(short) || (path.endsWith('.json') && /[0-9a-f]{40}/.test(rest))) return undefined;
  }
  const hashes = [];
  for (const run of built.work.variants.flatMap(({ effects }) => effects.hashes)) {
    if (!run.items.some((item) => item.includes(short))) continue;
    const holders = hashedFiles(run, record, observer);
    if (holders.length === 0 || run.target === '_GenerateCompileDependencyCache') return undefined;
    hashes.push(...holders);
  }
  return { texts, hashes };
}

function alteredWarnings({ evaluation }: Instance): string[] {
  const codes = ['MSBuildWarningsAsErrors', 'MSBuildWarningsAsMessages'].flatMap((name) =>
    (evaluation.property(name) ?? '').toUpperCase().split(/[\s;,]+/),
  );
  return evaluation.isTrue('MSBuildTreatWarningsAsErrors') ? ['*'] : codes.filter(Boolean);
}
