// A build may read a file among the sources and then write it, as when it copies a committed OpenAPI document to bin
// and later generates that document anew. Such a file is an output by its new bytes, and an input by its old ones.
// Every other input is measured after the build, when these old bytes are gone, so they are measured here, before it.
import { posix } from 'node:path';
import type { Observer } from '../../inputs/observer.js';
import { isWithinAny } from '../../model/paths.js';
import { ABSENT, type ProjectRecord, type Rewritten } from '../../model/records.js';
import type { Moment } from '../../workspace/drive-clock.js';

/** The hashes of files, by stored path. */
export type SourcesBefore = ReadonlyMap<string, string>;

/** Measures what these projects are likely to rewrite: their own folders, and what their last builds wrote elsewhere. */
export function measureSources(
  projects: ReadonlyMap<string, ProjectRecord | undefined>,
  observer: Observer,
): SourcesBefore {
  const inFolders = [...projects.keys()].flatMap((project) => {
    const folder = posix.dirname(project);
    const skip = ['bin', 'obj'].map((name) => posix.join(folder, name, '**'));
    return observer.listing.projectFiles(folder, [...skip, '**/node_modules/**']);
  });
  const written = [...projects.values()].flatMap((record) => (record ? outputsAmongSources(record) : []));
  const ignored = observer.ignored(inFolders);
  const paths = [...inFolders.filter((path) => !ignored.has(path)), ...written];
  return new Map(paths.map((path) => [path, observer.value('file', path)]));
}

export function outputsAmongSources({ outputs, folders }: ProjectRecord): string[] {
  const buildFolders = [...folders.intermediate, ...folders.output];
  return outputs.map(({ path }) => path).filter((path) => !isWithinAny(path, buildFolders));
}

/**
 * What the outputs at `paths` held before the build; `unknown` is a path whose old contents are not known.
 * `copiedEarly` are the paths whose old bytes are in some copy.
 */
export function rewrittenFiles(
  paths: readonly string[],
  copiedEarly: ReadonlySet<string>,
  { observer, before, start }: { observer: Observer; before: SourcesBefore; start: Moment },
): { rewritten: Rewritten[]; unknown: string | undefined } {
  const oldValueOf = (path: string): string | undefined => {
    if (before.has(path)) return before.get(path);
    if (!start.precedesChangeOf(observer.roots.locate(path))) return observer.value('file', path);
    const stats = observer.statsOf(path);
    // A committed file that looks new was replaced.
    const isNew = stats && stats.birthtimeMs >= start.timeFor(stats) && !observer.isTracked(path);
    return isNew ? ABSENT : undefined;
  };
  const rewritten = paths.flatMap((path) => {
    const old = oldValueOf(path);
    const after = copiedEarly.has(path) ? undefined : observer.value('file', path);
    return old === undefined ? [] : { path, before: old, after };
  });
  return { rewritten, unknown: paths.find((path) => oldValueOf(path) === undefined) };
}
