// Sources that were added or removed, as changes to a record and its recipe. source-globs.ts says which paths a recipe
// can vouch for.
import { posix } from 'node:path';
import { includesDocumentation } from '../../../dotnet/documentation.js';
import { compareAsMSBuild, isPlainSource, itemFor, replaceItems, replaceSources } from '../../../dotnet/source-list.js';
import type { Observer } from '../../../inputs/observer.js';
import { isWithin } from '../../../model/paths.js';
import { Refusal } from '../../../model/reasons.js';
import type { Command, Recipe, SourceGlob } from '../../../model/recipe.js';
import { ABSENT, type Input, type ProjectRecord } from '../../../model/records.js';
import { fixedPartOf, globToRegExp } from '../../../workspace/glob.js';
import { matchesIgnoreRule } from '../../../workspace/ignore-rules.js';
import { sortedSet } from '../../../workspace/memo.js';
import { withSlashes } from '../../../workspace/roots.js';

const ANALYZER_CONFIGS = ['.editorconfig', '.globalconfig'];

interface Changes {
  added: string[];
  removed: string[];
}

/** The record and the recipe with today's sources. They are the same objects unless only sources came or went. */
export function withTodaysSources(
  record: ProjectRecord,
  recipe: Recipe,
  observer: Observer,
): { record: ProjectRecord; recipe: Recipe } | Refusal {
  if (!record.folder) return { record, recipe };
  const files = observer.listing.projectFiles(posix.dirname(record.project), record.folder.skip);
  const globs = recipe.compilations.flatMap(({ sourceList }) => sourceList?.globs ?? []);
  const then = new Set([...record.folder.files, ...globs.flatMap(({ listed = [] }) => listed)]);
  const now = new Set([...files, ...globs.flatMap((glob) => (glob.listed ? observer.listing.glob(glob.pattern) : []))]);
  const added = [...now].filter((path) => !then.has(path));
  const removed = [...then].filter((path) => !now.has(path));
  const changed = [...added, ...removed];
  if (changed.length === 0 || !changed.every((path) => path.endsWith('.cs'))) return { record, recipe };

  const compilations: Command[] = [];
  for (const command of recipe.compilations) {
    const next = withChanges(command, { added, removed }, observer);
    if (next instanceof Refusal) return next;
    compilations.push(next);
  }
  const unfit = whyUnfit({ added, removed }, record, recipe, observer);
  if (unfit) return new Refusal(unfit);
  const sources = sortedSet([...without(recipe.sources, removed), ...added]);
  return {
    recipe: { ...recipe, compilations, sources },
    record: {
      ...record,
      folder: { ...record.folder, files },
      inputs: inputsAfter({ added, removed }, record, globs, observer),
    },
  };
}

function without(list: readonly string[], unwanted: readonly string[]): string[] {
  const set = new Set(unwanted);
  return list.filter((each) => !set.has(each));
}

function withChanges(command: Command, { added, removed }: Changes, observer: Observer): Command | Refusal {
  const { sourceList } = command;
  if (!sourceList) return new Refusal(`a source was added or removed, and ${command.noSourceList}`);
  const takers = sourceList.globs.map(takerOf);
  const unknown = [...added, ...removed].find((path) => !takers.some((takes) => takes(path)));
  if (unknown) return new Refusal(`only MSBuild can tell what adding or removing ${unknown} does to its build`);

  let text: string | undefined = command.arguments;
  let hashed: string[] | undefined = sourceList.hash.items;
  const globs: SourceGlob[] = [];
  for (const glob of sourceList.globs) {
    const items = itemsAfter(glob, { added, removed }, observer);
    if (items instanceof Refusal) return items;
    const masked = (list: string[]): string[] => list.map((item) => observer.roots.mask(item));
    text &&= replaceSources(text, masked(glob.items), masked(items));
    hashed &&= replaceItems(hashed, glob.items, items);
    globs.push({ ...glob, items, listed: glob.listed && observer.listing.glob(glob.pattern) });
  }
  if (!text || !hashed) return new Refusal('its recipe does not fit its record');
  const hash = { ...sourceList.hash, items: hashed };
  return { ...command, arguments: text, sourceList: { ...sourceList, globs, hash } };
}

/** Tests whether the wildcard matches a file, and nothing else in the project could. */
function takerOf({ pattern, except }: SourceGlob): (path: string) => boolean {
  const [base, wanted] = [fixedPartOf(pattern), globToRegExp(pattern, false)];
  const unwanted = except.map((each) => globToRegExp(each));
  return (path) =>
    wanted.test(path) && isPlainSource(posix.relative(base, path)) && !unwanted.some((each) => each.test(path));
}

function itemsAfter(glob: SourceGlob, { added, removed }: Changes, observer: Observer): string[] | Refusal {
  const base = fixedPartOf(glob.pattern);
  const itemsOf = (paths: string[]): string[] =>
    paths.filter(takerOf(glob)).map((path) => itemFor(glob.prefix, posix.relative(base, path)));
  const [come, gone] = [itemsOf(added), itemsOf(removed)];
  const items = [...without(glob.items, gone), ...come].sort(compareAsMSBuild);
  const isNew = (item: string | undefined): boolean => item !== undefined && come.includes(item);
  if (items.length === 0) return new Refusal(`no source is left that ${glob.pattern} matches`);

  const pathsOf = (list: string[]): string[] =>
    list.map((item) => posix.join(base, withSlashes(item.slice(glob.prefix.length))));
  const atUnclearEnd = (glob.unclear.start && isNew(items[0])) || (glob.unclear.end && isNew(items.at(-1)));
  if (atUnclearEnd || differOnlyInCase(pathsOf(items)))
    return new Refusal('only MSBuild can tell the new order of its sources');
  const configsAbove = (list: string[]): string =>
    sortedSet(soughtConfigs(pathsOf(list)).flatMap((path) => observer.filesAbove(path))).join('\n');
  return configsAbove(glob.items) === configsAbove(items)
    ? items
    : new Refusal('its sources are now under other .editorconfig or .globalconfig files');
}

function soughtConfigs(sources: readonly string[]): string[] {
  const folders = sortedSet(sources.map((path) => posix.dirname(path)));
  return folders.flatMap((folder) => ANALYZER_CONFIGS.map((name) => posix.join(folder, name)));
}

/** Of two files or folders that differ only in case, MSBuild may put either first, or see only one. */
function differOnlyInCase(files: readonly string[]): boolean {
  const paths = new Set(files);
  for (const path of paths) paths.add(posix.dirname(path));
  return new Set([...paths].map((path) => path.toUpperCase())).size < paths.size;
}

function whyUnfit(changes: Changes, record: ProjectRecord, recipe: Recipe, observer: Observer): string | undefined {
  const { added, removed } = changes;
  const { settled, environment } = observer.surroundings;
  const [used] = without(removed, recipe.sources);
  if (used) return `more of its build than the compiler used ${used}`;
  for (const path of added) {
    if (observer.value('file', path) === ABSENT) return `${path} cannot be read`;
    if (settled.claimsOn(path).length > 0) return `another project's build writes ${path}`;
    if (recipe.writesDocumentation && includesDocumentation(observer.textOf(path)))
      return `the documentation in ${path} includes another file`;
  }
  if (added.length === 0 || !recipe.compilations.some(({ sourceList }) => sourceList?.embedsIgnored)) return undefined;
  const repository = observer.repositoryOf(posix.dirname(record.project));
  const relative = added.map((path) => posix.relative(repository, path));
  const mayBeEmbedded =
    added.some((path) => observer.repositoryOf(posix.dirname(path)) !== repository) ||
    matchesIgnoreRule(observer.roots.locate(repository), relative, environment);
  return mayBeEmbedded ? 'Source Link may embed a new source, as it does those that git ignores' : undefined;
}

/** What recording a build of today's sources would give, in the same order. */
function inputsAfter(
  { added, removed }: Changes,
  { project, inputs }: ProjectRecord,
  globs: readonly SourceGlob[],
  observer: Observer,
): ProjectRecord['inputs'] {
  const patterns = new Set(globs.flatMap(({ pattern, listed }) => (listed ? pattern : [])));
  const merged = (kept: Input[], more: Input[]): Input[] => {
    const byName = new Map([...more, ...kept].map((input) => [`${input[0]} ${input[1]}`, input]));
    return sortedSet(byName.keys()).map((name) => byName.get(name) as Input);
  };
  const gone = new Set(removed);
  const items = inputs.items
    .filter(([kind, name]) => kind !== 'file' || !gone.has(name))
    .map((input) => (input[0] === 'glob' && patterns.has(input[1]) ? observer.input('glob', input[1]) : input));
  const linked = added.filter((path) => !isWithin(path, posix.dirname(project)));
  return {
    ...inputs,
    items: merged(
      items,
      added.map((path) => observer.input('file', path)),
    ),
    resolved: merged(
      inputs.resolved,
      soughtConfigs(linked).map((path) => observer.input('above', path)),
    ),
  };
}
