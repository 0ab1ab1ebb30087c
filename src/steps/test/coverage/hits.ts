// Coverlet's JSON report, which says how often each line and branch ran. futd stores it with a pass, moves it to today's
// lines, and hands it back to coverlet through MergeWith.
//
// Coverlet adds whatever it is handed, even a line that no longer exists. So a pass stands only while the methods that ran
// keep their layout (dotnet/assembly/code/layout.ts), and the merged report is checked against what was handed over.
import { posix } from 'node:path';
import * as z from 'zod/mini';
import type { Block } from '../../../dotnet/assembly/code/layout.js';
import { memo } from '../../../workspace/memo.js';
import type { Assemblies } from '../methods/assemblies.js';
import type { CoverageRecord, Hit, Usage } from '../records.js';

const number = z.number();
const by = <T extends z.ZodMiniType>(value: T) => z.record(z.string(), value);
const branch = z.object({
  Line: number,
  Offset: number,
  EndOffset: number,
  Path: number,
  Ordinal: number,
  Hits: number,
});
const method = z.object({ Lines: by(number), Branches: z.array(branch) });
/** By module, source, class and method. */
const report = by(by(by(by(method))));
const MOST_HITS = 2 ** 31 - 1;

/** Every line and branch of a report, whether it ran or not. Undefined for any other text. */
export function hitsIn(text: string): Hit[] | undefined {
  let modules: z.infer<typeof report>;
  try {
    modules = report.parse(JSON.parse(text.replace(/^\uFEFF/, '')));
  } catch {
    return undefined;
  }
  const hits: Hit[] = [];
  for (const [module, sources] of Object.entries(modules))
    for (const [source, types] of Object.entries(sources))
      for (const [type, methods] of Object.entries(types))
        for (const [method, { Lines, Branches }] of Object.entries(methods)) {
          const lines = Object.entries(Lines).map(([line, count]): Hit['counts'][number] => [Number(line), count, []]);
          const branches = Branches.map((each): Hit['counts'][number] => [
            each.Line,
            each.Hits,
            [each.Offset, each.EndOffset, each.Path, each.Ordinal],
          ]);
          hits.push({ module, source, type, method, counts: [...lines, ...branches] });
        }
  return hits;
}

/** Leaves out what never ran. */
export function onlyRun(hits: readonly Hit[]): Hit[] {
  return hits
    .map((hit) => ({ ...hit, counts: hit.counts.filter(([, count]) => count > 0) }))
    .filter(({ counts }) => counts.length > 0);
}

/** The sum of some runs' hits, in the form that MergeWith takes. */
export function asReport(hits: readonly Hit[]): string {
  const modules: z.infer<typeof report> = {};
  // A class may be called `constructor`.
  const child = <T>(parent: Record<string, T>, name: string, empty: T): T => {
    if (!Object.hasOwn(parent, name)) parent[name] = empty;
    return parent[name] as T;
  };
  const add = (a: number, b: number): number => Math.min(MOST_HITS, a + b);
  for (const { module, source, type, method, counts } of hits) {
    const methods = child(child(child(modules, module, {}), source, {}), type, {});
    const { Lines, Branches } = child(methods, method, { Lines: {}, Branches: [] });
    for (const [Line, Hits, [Offset, EndOffset = 0, Path = 0, Ordinal = 0]] of counts)
      if (Offset === undefined) Lines[Line] = add(Lines[Line] ?? 0, Hits);
      else {
        const place = { Line, Offset, EndOffset, Path, Ordinal };
        const same = Branches.find((each) =>
          Object.entries(place).every(([name, value]) => each[name as 'Line'] === value),
        );
        if (same) same.Hits = add(same.Hits, Hits);
        else Branches.push({ ...place, Hits });
      }
  }
  return JSON.stringify(modules);
}

/** Whether a report has all the hits that coverlet was handed, and took none of them for a line that it did not know. */
export function isMergeOf(merged: readonly Hit[], handed: readonly Hit[]): boolean {
  const each = (hits: readonly Hit[], name: (hit: Hit, line: number, branch: number[]) => unknown[]): string[] =>
    hits.flatMap((hit) => hit.counts.map(([line, , branch]) => [hit.module, ...name(hit, line, branch)].join('\0')));
  const placesIn = (hits: readonly Hit[]): string[] =>
    each(hits, ({ source, type, method }, line, branch) => [source, type, method, line, branch]);
  const covered = new Set(placesIn(onlyRun(merged)));
  const lines = merged.map((hit) => ({ ...hit, counts: hit.counts.filter(([, , branch]) => branch.length === 0) }));
  // Coverlet gives a line to one method. A method or source under another name would bring the line a second time.
  const twice = [
    each(lines, ({ source }, line) => [source, line]),
    each(lines, ({ source, type, method }, line) => [source.split(/[\\/]/).at(-1), type, method, line]),
  ].some((names) => new Set(names).size < names.length);
  return !twice && placesIn(handed).every((place) => covered.has(place));
}

/** Where the blocks of the methods that ran are now, by the name of each library's file. */
function blocksIn({ libraries }: Usage, assemblies: Assemblies): Map<string, Block[]> {
  return new Map(
    libraries.map(({ path, parts }) => [
      posix.basename(path),
      parts.flatMap(([kind, type, method]) =>
        kind === 'layout' ? assemblies.partsOf(path).blocksOf(type, method) : [],
      ),
    ]),
  );
}

/** What is needed to move a run's hits later. Gives a clause if one is on a line of no method that is known to have run. */
export function anchorsFor(
  hits: readonly Hit[],
  usage: Usage,
  libraries: Iterable<string>,
  assemblies: Assemblies,
): CoverageRecord['anchors'] | string {
  const blocks = blocksIn(usage, assemblies);
  const movable = new Set(Array.from(libraries, (path) => posix.basename(path)));
  const anchors = new Map<string, NonNullable<CoverageRecord['anchors']>[number]>();
  const inSource = new Map<string, [number, Block][]>();
  for (const { module, source, counts } of hits.filter((hit) => movable.has(hit.module))) {
    const near = memo(inSource, `${module}\0${source}`, () => blocksOfSource(source, blocks.get(module) ?? []));
    for (const [line] of counts) {
      const [index, block] = near.find(([, { first, last }]) => first <= line && line <= last) ?? [];
      if (index === undefined || !block) return `coverlet counts line ${line} of ${source}, which futd did not see run`;
      anchors.set(`${module}\0${index}`, [module, source, block.first, block.last, index]);
    }
  }
  return [...anchors.values()];
}

/** A report may name a source by its path, by the path that the compiler mapped it to, or by its address. They end alike. */
function blocksOfSource(source: string, blocks: readonly Block[]): [number, Block][] {
  const backwards = (path: string): string[] => path.split(/[\\/]/).reverse();
  const names = backwards(source.replaceAll('%20', ' '));
  const sharedBy = (other: string): number =>
    [...backwards(other), undefined].findIndex((name, at) => name !== names[at] || !name);
  const ranked = [...new Set(blocks.map((block) => block.source))].sort((a, b) => sharedBy(b) - sharedBy(a));
  const [best = '', next = ''] = ranked;
  return sharedBy(best) > sharedBy(next) ? [...blocks.entries()].filter(([, block]) => block.source === best) : [];
}

/** A pass's hits on today's lines. Its usage must stand. */
export function moved({ hits, anchors = [] }: CoverageRecord, usage: Usage, assemblies: Assemblies): Hit[] {
  const blocks = blocksIn(usage, assemblies);
  const shifts = new Map<string, number>();
  for (const [module, source, first, last, index] of anchors) {
    const shift = (blocks.get(module)?.[index]?.first ?? first) - first;
    for (let line = first; shift !== 0 && line <= last; line++) shifts.set(`${module}\0${source}\0${line}`, shift);
  }
  return hits.map((hit) => ({
    ...hit,
    counts: hit.counts.map(([line, ...rest]) => [
      line + (shifts.get(`${hit.module}\0${hit.source}\0${line}`) ?? 0),
      ...rest,
    ]),
  }));
}

/** Under UseSourceLink a source's name holds a commit, which must be the one in today's PDB. */
export function withTodaysLinks(hits: readonly Hit[], symbolsOf: (module: string) => Buffer): Hit[] {
  const commits = new Map<string, string>();
  const commitAfter = (prefix: string, module: string): string =>
    memo(commits, `${module}\0${prefix}`, () => {
      const symbols = symbolsOf(module);
      const at = symbols.indexOf(prefix);
      return at < 0
        ? ''
        : symbols.toString('utf8', at + Buffer.byteLength(prefix), at + Buffer.byteLength(prefix) + 40);
    });
  return hits.map((hit) => ({
    ...hit,
    source: hit.source.replace(/^(https?:.*?[/=])[\da-f]{40}\b/, (old, prefix: string) =>
      commitAfter(prefix, hit.module) ? prefix + commitAfter(prefix, hit.module) : old,
    ),
  }));
}
