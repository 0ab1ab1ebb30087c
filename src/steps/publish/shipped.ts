import { posix } from 'node:path';
import type { Instance } from '../../evidence/log/activity.js';
import { type BuiltProject, type Claims, LEFT_OUT } from '../../evidence/outputs/claims.js';
import type { Observer } from '../../inputs/observer.js';
import { isInstalledFile, isWithinAny, isWritable } from '../../model/paths.js';
import { listedOutputs, RESTORE_FILE } from '../../workspace/clean.js';
import { isFile, namesIn } from '../../workspace/files.js';
import { memo, sortedSet } from '../../workspace/memo.js';
import type { Roots } from '../../workspace/roots.js';

export interface ShippedFiles extends Claims {
  /** The folders that were published to. */
  destinations: string[];
  /** A folder that NuGet packed into, where no new package is to be found. */
  missed?: string;
  /** Whether the build before the shipment wrote a file. */
  isFromBuild: (path: string) => boolean;
}

/** Finds what a publish or a pack wrote. Unlike a wave it runs among a build's outputs, so only new files are its own. */
export function claimShippedFiles(
  projects: readonly BuiltProject[],
  observer: Observer,
  isNew: (path: string) => boolean,
  writtenByScripts: readonly string[],
): ShippedFiles {
  const { roots, listing } = observer;
  const instances = projects.flatMap(({ work }) => work.instances);
  const effects = instances.map((instance) => instance.effects);
  const destinations = destinationsOf(instances, roots);
  const buildFolders = sortedSet(projects.flatMap(({ layout }) => layout.all));
  const listed = new Set(projects.flatMap(({ layout }) => listedOutputs(roots, layout)));
  const shipped: ShippedFiles = {
    files: new Map(),
    inputs: new Set(),
    leftover: undefined,
    outside: destinations.find((folder) => !isWritable(folder)),
    destinations: destinations.filter(isWritable),
    isFromBuild: (path) =>
      listed.has(path) || LEFT_OUT.test(path) || observer.surroundings.settled.claimsOn(path).length > 0,
  };

  const claim = (path: string): string[] | undefined => {
    if (isInstalledFile(path) || LEFT_OUT.test(path) || RESTORE_FILE.test(path)) return undefined;
    if (!isFile(roots.locate(path))) return undefined;
    if (!isNew(path)) {
      // MSBuild may have passed over it for being newer than its source, and then logs neither.
      const isBuilt = isWithinAny(path, buildFolders) || shipped.isFromBuild(path);
      if (isWithinAny(path, shipped.destinations) || !isBuilt) shipped.leftover ??= path;
    } else if (isWritable(path)) return memo(shipped.files, path, () => []);
    else shipped.outside ??= path;
    return undefined;
  };
  for (const { from, to } of effects.flatMap(({ copies }) => copies)) {
    if (from === to) continue;
    if (isFile(roots.locate(to))) claim(to)?.push(from);
    else shipped.inputs.add(from);
  }
  for (const { writes, announced } of effects) {
    for (const path of writes) claim(path);
    for (const path of announced) if (isNew(path)) claim(path);
  }
  for (const path of writtenByScripts) claim(path);
  const filled = effects.flatMap(({ writtenFolders }) => [...writtenFolders]).filter(isWritable);
  for (const folder of new Set([...buildFolders, ...shipped.destinations]))
    for (const path of listing.everyFile(folder)) claim(path);
  for (const folder of new Set(filled)) for (const path of listing.everyFile(folder)) if (isNew(path)) claim(path);
  // The name that the SDK announces for a package is only its guess at NuGet's.
  for (const folder of new Set(effects.flatMap(({ packedInto }) => [...packedInto]))) {
    const packages = namesIn(roots.locate(folder)).flatMap((name) =>
      /\.s?nupkg$/i.test(name) ? posix.join(folder, name) : [],
    );
    const made = packages.filter(isNew);
    for (const path of made) claim(path);
    if (made.length === 0) shipped.missed ??= folder;
  }
  return shipped;
}

/** The folders that were published to. */
export function destinationsOf(instances: readonly Instance[], roots: Roots): string[] {
  const published = instances.filter(({ targetsRun }) => targetsRun.has('publish'));
  return sortedSet(
    published.flatMap(({ evaluation }) => evaluation.path('PublishDir') || []).map((path) => roots.store(path)),
  );
}
