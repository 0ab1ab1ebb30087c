// Recipes: how to bring a project up to date with the compiler alone.
//
// Starting MSBuild and evaluating a project takes seconds, which is often more than compiling it. So a record keeps the
// compiler's command line, and futd runs that itself when only sources have changed (direct-compile.ts).
//
// That equals MSBuild's work only if nothing else in the build depends on the sources or on what the compiler writes,
// aside from copies, satellite assemblies and apphosts. A project gets a recipe only when its log shows that. If a task
// signs, hashes or runs the new assembly, compiling directly would leave that task's old result beside it.

import type { Instance } from '../../../evidence/log/activity.js';
import { storedWarnings } from '../../../evidence/log/diagnostics.js';
import type { Compilation, Effects } from '../../../evidence/log/tasks/effects.js';
import type { Observer } from '../../../inputs/observer.js';
import { resolutionIn } from '../../../inputs/resolution.js';
import { isInstalledFile } from '../../../model/paths.js';
import { Refusal } from '../../../model/reasons.js';
import type { Command, Recipe } from '../../../model/recipe.js';
import { isCopy, type ProjectRecord } from '../../../model/records.js';
import { sortedSet } from '../../../workspace/memo.js';
import { withSlashes } from '../../../workspace/roots.js';
import { stampsIn } from '../versions/stamped-files.js';
import { versionsIn } from '../versions/version-files.js';
import type { RecipeEvidence } from './recipe-evidence.js';
import { sourceListOf } from './source-globs.js';

const SDK_COMPILER = /<dotnet>\/sdk\/[^/]+\/Roslyn\/bincore\/csc(\.dll|\.exe)?"?$/;
const FIRST_ARGUMENT = ' /noconfig ';

/** A recipe, if the build shows that nothing came of the compiler's work but copies, satellites and apphosts. */
export function recipeFor(evidence: RecipeEvidence): Recipe | Refusal {
  const { built, record, described, observer } = evidence;
  const { instances, variants, dependencies } = built.work;
  const effects = [...instances, ...[...dependencies.values()].flatMap(({ custom }) => custom)].map(
    (each) => each.effects,
  );
  const all = effects.flatMap((each) => each.compilations);
  const compilations = all.filter(({ isSatellite }) => !isSatellite);
  const unfit = whyUnfit(record, effects);
  if (unfit) return new Refusal(unfit);
  if (variants.flatMap((each) => each.effects.compilations).length !== all.length)
    return new Refusal('one of its targets has another project compiled');

  const apphosts = effects.flatMap((each) => each.apphosts);
  const made = new Set([...all.flatMap(({ outputs }) => outputs), ...apphosts.map(({ path }) => path)]);
  const blobs = new Set(record.outputs.flatMap((output) => (isCopy(output) ? [] : output.path)));
  const readElsewhere = new Set([
    ...evidence.readByExpressions,
    ...described.impliedInputs,
    ...effects.flatMap(({ readByOthers, edits }) => [...readByOthers, ...edits.keys()]),
  ]);
  const others = new Set([
    ...readElsewhere,
    ...effects.flatMap((each) => [...each.identifiedByOthers, ...each.writtenByOthers]),
  ]);
  const whyFixed = (paths: ReadonlySet<string>): string | undefined => {
    const replaced = [...paths].find((path) => !blobs.has(path));
    if (replaced) return `its build moves or replaces ${replaced} after compiling`;
    const copies = record.outputs.flatMap((output) => (isCopy(output) && paths.has(output.from) ? output.path : []));
    const used = [...paths, ...copies].find(
      (path) => others.has(path) || effects.some(({ reads }) => reads.api.has(path)),
    );
    return used && `another step of its build reads or alters ${used}`;
  };
  const fixed = whyFixed(made);
  if (fixed) return new Refusal(fixed);
  const compiled = sortedSet(compilations.flatMap(({ outputs }) => outputs));
  const stray = apphosts.find(({ assembly }) => !compiled.includes(assembly));
  if (stray) return new Refusal(`${stray.path} is made from ${stray.assembly}, which the compiler does not write`);

  const commands = commandsOf(evidence, [...others]);
  if (commands instanceof Refusal) return commands;
  const depsFiles = new Set(effects.flatMap((each) => [...each.depsFiles]));
  const patchesDeps = whyFixed(depsFiles) === undefined;
  const texts = [...commands.compilations, ...commands.satellites.map(({ command }) => command)];
  const generated = [...blobs].filter((path) => !made.has(path));
  const stamps = stampsIn({ generated, commands: texts, patchesDeps }, evidence);
  const hasSatellites = commands.satellites.length > 0;
  const versions = versionsIn({ generated, readElsewhere, hasSatellites }, evidence);
  const translated = new Set(all.flatMap(({ isSatellite, otherInputs }) => (isSatellite ? otherInputs : [])));
  const fromCompiler = new Set(effects.flatMap(({ compilerWarnings }) => compilerWarnings));
  const otherWarnings = instances.flatMap(({ diagnostics }) => diagnostics).filter((each) => !fromCompiler.has(each));
  const contested = sortedSet(effects.flatMap((each) => [...each.contested]));
  const sought = sortedSet(effects.flatMap((each) => [...each.soughtAssemblies].map((name) => name.toLowerCase())));
  const resolve = resolutionIn(record, commands.compilations, sought, observer);
  const identified = record.dependencies.flatMap(({ inputs }) => inputs).filter(([kind]) => kind === 'identity');
  return {
    ...commands,
    resolution: { sought, hashes: Object.fromEntries(identified.map(([, path]) => [path, resolve(path)])) },
    compiled,
    launchers: apphosts,
    fileVersions: patchesDeps ? { depsFiles: sortedSet(depsFiles), contested } : undefined,
    sources: sortedSet(compilations.flatMap(({ sources, otherInputs }) => [...sources, ...otherInputs])).filter(
      (path) => !isInstalledFile(path) && !blobs.has(path) && !others.has(path) && !translated.has(path),
    ),
    unanalyzed: unanalyzedBy(compilations),
    analyzers: sortedSet(effects.flatMap(({ loaded }) => [...loaded])).filter(
      (path) => !isInstalledFile(path) && !readElsewhere.has(path),
    ),
    writesDocumentation: compilations.some(({ writesDocumentation }) => writesDocumentation),
    runtimeAssemblies: sortedSet(effects.flatMap(({ runtimeAssemblies }) => [...runtimeAssemblies])),
    ...(stamps instanceof Refusal ? { noStamps: stamps.detail } : { stamps }),
    ...(versions instanceof Refusal ? { noVersions: versions.detail } : { versions }),
    warnings: storedWarnings(otherWarnings, observer.roots),
    alteredWarnings: sortedSet(variants.flatMap(alteredWarnings)),
  };
}

function commandsOf(
  { built, record, scans, observer }: RecipeEvidence,
  usedElsewhere: readonly string[],
): Required<Pick<Recipe, 'compilations' | 'satellites'>> | Refusal {
  const compilations: Command[] = [];
  const satellites: NonNullable<Recipe['satellites']> = [];
  for (const variant of built.work.variants) {
    const { assembly } = variant.effects.compilations.find(({ isSatellite }) => !isSatellite) ?? {};
    const scan = scans.find(({ instance }) => instance === variant);
    for (const compilation of variant.effects.compilations) {
      const command = commandOf(compilation, observer);
      if (command instanceof Refusal) return command;
      if (!assembly || !scan) return new Refusal('its log does not show how its assembly is compiled');
      if (compilation.isSatellite) {
        if (compilation.hasWarnings) return new Refusal('the compiler warns of one of its satellite assemblies');
        satellites.push({ command, assembly, source: compilation.sources[0] ?? '', outputs: compilation.outputs });
        continue;
      }
      const list = sourceListOf({ compilation, text: command.arguments, scan, record, usedElsewhere, observer });
      compilations.push({
        ...command,
        ...(list instanceof Refusal ? { noSourceList: list.detail } : { sourceList: list }),
      });
    }
  }
  return { compilations, satellites };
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
  if (effects.some(({ compilations }) => compilations.filter(({ isSatellite }) => !isSatellite).length > 1))
    return 'it compiles a second assembly, which may be made from the first';
  return undefined;
}

function unanalyzedBy(compilations: Compilation[]): string[] | undefined {
  if (compilations.some(({ commandLine }) => / \/errorlog:/i.test(commandLine ?? ''))) return undefined;
  const [first, ...others] = compilations.map(({ onlyEmbedded }) => new Set(onlyEmbedded));
  return sortedSet([...(first ?? [])].filter((path) => others.every((each) => each.has(path))));
}

function commandOf({ commandLine = '', unrepeatable, shared }: Compilation, { roots }: Observer): Command | Refusal {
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

function alteredWarnings({ evaluation }: Instance): string[] {
  const codes = ['MSBuildWarningsAsErrors', 'MSBuildWarningsAsMessages'].flatMap((name) =>
    (evaluation.property(name) ?? '').toUpperCase().split(/[\s;,]+/),
  );
  return evaluation.isTrue('MSBuildTreatWarningsAsErrors') ? ['*'] : codes.filter(Boolean);
}
