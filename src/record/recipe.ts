import { hashAsMSBuild } from '../dotnet/compiler.js';
import type { Observer } from '../inputs/observer.js';
import { isVersioned, isWithinAny } from '../model/paths.js';
import type { Recipe } from '../model/recipe.js';
import { isCopy, type ProjectRecord } from '../model/records.js';
import { SHORT_COMMIT } from '../workspace/git.js';
import { sortedSet } from '../workspace/memo.js';
import { withSlashes } from '../workspace/roots.js';
import type { Instance } from './log/activity.js';
import { storedWarnings } from './log/diagnostics.js';
import type { Compilation } from './log/tasks/effects.js';
import type { BuiltProject } from './outputs/claims.js';
import type { DescribedOutputs } from './outputs/describe.js';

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
  observer: Observer;
}

/** A recipe, if the build shows that nothing but copies came of the compiler's work. In any doubt, none. */
export function recipeFor(evidence: RecipeEvidence): Recipe | undefined {
  const { built, record, described, observer } = evidence;
  const { instances, variants, dependencies } = built.work;
  const effects = [...instances, ...[...dependencies.values()].flatMap(({ custom }) => custom)].map(
    (each) => each.effects,
  );
  const compilations = effects.flatMap((each) => each.compilations);
  if (record.unusable || record.unaccelerated || record.tracking || compilations.length === 0) return undefined;
  // A second compilation, as of a satellite assembly, may be made from the first.
  if (effects.some((each) => each.opensImplementations || each.untracked.size > 0 || each.compilations.length > 1))
    return undefined;
  if (effects.some((each) => each.compilesMarkup)) return undefined;
  if (variants.flatMap((each) => each.effects.compilations).length !== compilations.length) return undefined;

  const compiled = new Set(compilations.flatMap(({ outputs }) => outputs));
  const blobs = new Set(record.outputs.flatMap((output) => (isCopy(output) ? [] : output.path)));
  const copies = record.outputs.flatMap((output) => (isCopy(output) && compiled.has(output.from) ? output.path : []));
  const usedElsewhere = (path: string): boolean =>
    evidence.readByExpressions.has(path) ||
    described.impliedInputs.has(path) ||
    effects.some(({ usedByOthers, edits }) => usedByOthers.has(path) || edits.has(path));
  const compiledAgainst = (path: string): boolean => effects.some(({ reads }) => reads.api.has(path));
  if ([...compiled].some((path) => !blobs.has(path))) return undefined;
  if ([...compiled, ...copies].some((path) => usedElsewhere(path) || compiledAgainst(path))) return undefined;

  const commands = compilations.map((compilation) => commandOf(compilation, observer));
  if (!commands.every((command) => command !== undefined)) return undefined;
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

function unanalyzedBy(compilations: Compilation[]): string[] | undefined {
  if (compilations.some(({ commandLine }) => / \/errorlog:/i.test(commandLine ?? ''))) return undefined;
  const [first, ...others] = compilations.map(({ onlyEmbedded }) => new Set(onlyEmbedded));
  return sortedSet([...(first ?? [])].filter((path) => others.every((each) => each.has(path))));
}

function commandOf(
  { commandLine = '', repeatable, shared }: Compilation,
  { roots }: Observer,
): Recipe['compilations'][number] | undefined {
  const text = roots.mask(commandLine);
  const start = text.indexOf(FIRST_ARGUMENT);
  if (!repeatable || start < 0 || !SDK_COMPILER.test(withSlashes(text.slice(0, start)))) return undefined;
  // Each line of a response file is read apart, and a marker that was there already would be unmasked.
  if (/[\r\n]/.test(text) || roots.unmask(text) !== commandLine) return undefined;
  return { arguments: text.slice(start + FIRST_ARGUMENT.length), shared };
}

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
  for (const { items, result } of built.work.variants.flatMap(({ effects }) => effects.hashes)) {
    if (!items.some((item) => item.includes(short))) continue;
    const holders = generated.filter((path) => path.endsWith('.cache') && observer.textOf(path)?.trim() === result);
    if (hashAsMSBuild(items) !== result || holders.length === 0) return undefined;
    hashes.push(...holders.map((path) => ({ path, items })));
  }
  return { texts, hashes };
}

function alteredWarnings({ evaluation }: Instance): string[] {
  const codes = ['MSBuildWarningsAsErrors', 'MSBuildWarningsAsMessages'].flatMap((name) =>
    (evaluation.property(name) ?? '').toUpperCase().split(/[\s;,]+/),
  );
  return evaluation.isTrue('MSBuildTreatWarningsAsErrors') ? ['*'] : codes.filter(Boolean);
}
