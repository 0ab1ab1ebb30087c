// Claiming outputs: deciding which project wrote each file in a wave.
//
// MSBuild keeps no complete list of what a project writes, and builds projects side by side, sometimes into one folder.
// So a file is claimed first by what names it (a task's parameter, MSBuild's own list of outputs, a declaration), and
// failing that by being new in one of the project's build folders.
//
// Every file that the wave wrote must be claimed, and no file from before it. A file that nobody claims is missing
// after a hit. An old file that is claimed is put back for ever, over whatever the user has there.
import { posix } from 'node:path';
import type { Observer } from '../../inputs/observer.js';
import { isInstalledFile, isWithin, isWithinAny, isWritable } from '../../model/paths.js';
import { intermediateFiles, listedOutputs, RESTORE_FILE } from '../../workspace/clean.js';
import type { Moment } from '../../workspace/drive-clock.js';
import { changedAt, statOf } from '../../workspace/files.js';
import { memo } from '../../workspace/memo.js';
import { resolvePath } from '../../workspace/roots.js';
import { declaredBy } from '../log/declared.js';
import { generatedFoldersOf, type ProjectWork } from '../log/work.js';
import type { RunScripts } from '../run-scripts.js';
import { type Scripts, seenIn } from '../trace/scripts.js';
import type { Layout } from './folders.js';

/** These files contain file times, or WPF's random temporary name. The next build or publish makes them again. */
export const LEFT_OUT = /\.(assets|AssemblyReference)\.cache$|_wpftmp\.[^/]*$/;

/** The files that one project's build wrote. */
export interface Claims {
  /** Each file, with the files that were copied to it, in order. */
  files: Map<string, string[]>;
  /** A file from before the build, which may have made MSBuild skip work. */
  leftover: string | undefined;
  /** Files that count as inputs: sources of copies that were then moved or deleted, and declared outputs that were not written. */
  inputs: Set<string>;
  /** A file written outside the workspace. */
  outside: string | undefined;
}

export interface BuiltProject {
  work: ProjectWork;
  layout: Layout;
  /** The project's scripts and unknown tasks, unless a declaration vouches for them. */
  scripts?: Scripts | undefined;
}

/** When a wave began, and what lay then in the build folders that were known. */
export interface WaveStart {
  moment: Moment;
  folders: ReadonlySet<string>;
  files: ReadonlySet<string>;
}

/** Finds what each project wrote in a wave. */
export function claimOutputs(
  projects: readonly BuiltProject[],
  observer: Observer,
  start: WaveStart,
): Map<string, Claims> {
  const ages = new Map<string, number | undefined>();
  /** Negative for a file that changed before the wave. */
  const timeIntoWave = (path: string): number | undefined =>
    memo(ages, path, () => {
      const stats = statOf(observer.roots.locate(path));
      return stats?.isFile() ? changedAt(stats) - start.moment.timeFor(stats) : undefined;
    });
  const exists = (path: string): boolean => timeIntoWave(path) !== undefined;
  const wasListed = (path: string): boolean =>
    start.folders.has(path) || (path.includes('/') && wasListed(path.slice(0, path.lastIndexOf('/'))));
  // Times do not always tell: on Windows, a copy in the place of a file that was just deleted has none of its own.
  const isNew = (path: string): boolean =>
    (timeIntoWave(path) ?? -1) >= 0 || (exists(path) && !start.files.has(path) && wasListed(path));

  const claims = new Map(
    projects.map((project) => [project.work.project, namedOutputs(project, observer, exists, isNew)]),
  );

  // A new file that nothing names belongs to whoever builds into the deepest folder that holds it.
  const claimed = new Set([...claims.values()].flatMap(({ files }) => [...files.keys()]));
  const users = new Map<string, string[]>();
  for (const { work, layout } of projects) {
    const filled = work.instances.flatMap(({ effects }) => [...effects.writtenFolders]);
    const apart = filled.filter((folder) => isWritable(folder) && !isWithin(posix.dirname(work.project), folder));
    for (const folder of new Set([...layout.all, ...apart])) memo(users, folder, () => []).push(work.project);
  }
  // A project that a build generates is restored by that build.
  const generated = projects.flatMap(({ work }) => generatedFoldersOf(work));
  const isFromRestore = (path: string): boolean => RESTORE_FILE.test(path) && !isWithinAny(path, generated);
  for (const folder of [...users.keys()].sort((a, b) => b.length - a.length)) {
    for (const path of observer.listing.everyFile(folder)) {
      if (claimed.has(path) || LEFT_OUT.test(path) || isFromRestore(path) || !isNew(path)) continue;
      claimed.add(path);
      for (const project of users.get(folder) ?? []) claims.get(project)?.files.set(path, []);
    }
  }
  return claims;
}

function namedOutputs(
  { work, layout, scripts }: BuiltProject,
  observer: Observer,
  exists: (path: string) => boolean,
  isNew: (path: string) => boolean,
): Claims {
  const { roots } = observer;
  const claims: Claims = { files: new Map(), inputs: new Set(), leftover: undefined, outside: undefined };
  const claim = (path: string): string[] | undefined => {
    if (LEFT_OUT.test(path) || !exists(path)) return undefined;
    if (isWritable(path)) return memo(claims.files, path, () => []);
    claims.outside ??= path;
    return undefined;
  };

  const isCurrentCopy = (path: string): boolean =>
    (claims.files.get(path) ?? []).some((source) => observer.value('file', source) === observer.value('file', path));

  // In a shared output folder a reference is "copied" onto itself; it stays its own project's.
  const references = new Set<string>();
  for (const { effects, built } of work.instances) {
    for (const { from, to } of effects.copies) {
      if (from === to) references.add(to);
      else if (built && !exists(to)) claims.inputs.add(from);
      else if (built || isNew(to)) claim(to)?.push(from);
    }
    const listed = [...effects.writeLists].flatMap((list) =>
      (observer.textOf(list) ?? '').split(/\r?\n/).filter(Boolean),
    );
    // Before version 9, the OpenAPI tool lists a path as it was given, which may be from the project's folder.
    const located = listed.map((line) => roots.store(resolvePath(roots.locate(posix.dirname(work.project)), line)));
    for (const path of [...effects.writes, ...located]) if (!isInstalledFile(path)) claim(path);
  }
  // A declared output that is committed, and made by some other tool, must not be overwritten by a hit.
  for (const path of [...declaredOutputs(work, observer), ...seenIn(scripts).flatMap(({ files }) => files)]) {
    if (isNew(path)) claim(path);
    else claims.inputs.add(path);
  }
  for (const path of work.variants.flatMap(({ effects }) => [...effects.announced])) {
    if (!references.has(path) && isWritable(path) && isNew(path)) claim(path);
  }
  for (const path of [
    ...listedOutputs(roots, layout),
    ...layout.intermediate.flatMap((folder) => intermediateFiles(roots, folder)),
  ]) {
    if (references.has(path) || !exists(path)) continue;
    if (isNew(path)) claim(path);
    else if (!LEFT_OUT.test(path) && (isWithinAny(path, layout.intermediate) || !isCurrentCopy(path)))
      claims.leftover ??= path;
  }
  return claims;
}

function declaredOutputs(
  { project, variants }: Pick<ProjectWork, 'project' | 'variants'>,
  observer: Observer,
): string[] {
  return [
    ...declaredBy(variants, observer.roots).outputs,
    ...variants.flatMap(({ effects }) => [...effects.loggedWrites]),
    ...observer.rulesFor(project).outputs.flatMap((glob) => observer.listing.glob(glob)),
  ];
}

/**
 * For a restore or a shipment: the declared outputs whose times do not show that the run wrote them. They are inputs, as
 * in a build, since on Windows a file that is copied over another has no time of its own.
 */
export function unwrittenOutputs({ declared, files }: RunScripts, observer: Observer): string[] {
  return declared
    .flatMap((instance) => declaredOutputs({ project: instance.project, variants: [instance] }, observer))
    .filter((path) => !files.includes(path) && observer.statsOf(path)?.isFile());
}
