// Accounts for every access in the trace of a test run. Each is one of three things, or else the pass is not stored:
//
// - an input, as it was before the run first touched it. The key may hold that very path already;
// - an output, which a hit puts back;
// - noise: a place in evidence/trace/places.ts, or one of the few here and in read-trace.ts, each with its reason.

import { posix } from 'node:path';
import type { Footprint } from '../../../evidence/trace/footprint.js';
import { SeenReads } from '../../../evidence/trace/reads.js';
import { InputSet } from '../../../inputs/input-set.js';
import type { Observer } from '../../../inputs/observer.js';
import { foldersAbove, isWithin, isWithinAny } from '../../../model/paths.js';
import { isLink, statOf } from '../../../workspace/files.js';
import { memo, sortedSet } from '../../../workspace/memo.js';
import type { Account } from './changes.js';
import { changesAt } from './changes.js';
import { changeElsewhere } from './elsewhere.js';
import { Found, hashOfName } from './found.js';
import { addPrograms } from './programs.js';
import type { TestTrace } from './read-trace.js';
import type { Scene } from './scene.js';

/** `ignores` tells the variables that futd.json leaves out. */
export function accountForTrace(
  trace: TestTrace,
  scene: Scene,
  litter: readonly string[],
  ignores: (variable: string) => boolean,
): Account {
  const { footprint } = trace;
  const { before, observer, start } = scene.facts;
  const { roots } = observer;
  const found = new Found(scene, litter);
  const touched = touchedBy(footprint, scene);
  const changes = changesAt([...touched], scene);
  for (const path of touched) addTouched(path, footprint, scene, found);
  const outputs = [...changes.results, ...changes.litter, ...changes.folders, scene.resultsFolder];
  const filled = new Set(outputs.flatMap((path) => foldersAbove(path)));

  const inputs = new InputSet(observer);
  const takesBuilt = (path: string, use: 'contents' | 'name'): boolean =>
    isAccountedFor(path, use, scene, footprint, inputs);
  const seen = new SeenReads({ folder: scene.projectFolder, inputs, folders: [], takesBuilt }, observer);
  const isSurveyed = (path: string): boolean => scene.places.of(path) === 'workspace' && before.covers(path);
  const looks = {
    read: new Set<string>(),
    found: new Set<string>(),
    missing: new Set<string>(),
    listed: new Set<string>(),
  };
  const unfound = new Map<string, string[]>();
  const each = (...sets: Set<string>[]): [file: string, path: string][] =>
    sets.flatMap((set) => [...set].map((file): [string, string] => [file, roots.store(file)]));

  for (const kind of ['read', 'found'] as const)
    for (const [file, path] of each(footprint[kind])) {
      if (touched.has(path) || footprint.written.has(file)) continue;
      const isByOtherTests = !before.has(path) || scene.facts.leftBefore.has(path);
      if (filled.has(path) && isByOtherTests && isSurveyed(path)) found.addMade(path);
      else looks[kind].add(file);
    }
  for (const [file, path] of each(footprint.missing)) {
    if (touched.has(path) || footprint.written.has(file) || footprint.folders.has(file)) continue;
    if (!seen.counts(path) || takesBuilt(path, 'name')) continue;
    if (filled.has(path) && isSurveyed(path)) found.addMade(path);
    else if (trace.unfound.has(file) && !statOf(file) && statOf(posix.dirname(file)))
      memo(unfound, roots.store(posix.dirname(file)), () => []).push(hashOfName(posix.basename(file)));
    // A file that is opened as a folder is not found either.
    else if (isSurveyed(path) && before.has(path) && statOf(file)) found.addPresence(path);
    else if (isSurveyed(path)) found.addAbsence(path);
    else looks.missing.add(file);
  }
  for (const [, path] of each(footprint.inOwnFolders.missing))
    if (isSurveyed(path) && !touched.has(path) && !filled.has(path) && !takesBuilt(path, 'name'))
      found.addAbsence(path);
  for (const [file, path] of each(footprint.listed, footprint.inOwnFolders.listed)) {
    if (!seen.counts(path) || takesBuilt(path, 'name')) continue;
    const isKnown = isSurveyed(path) && found.addListing(path, unlistedIn(path, scene));
    if (!isKnown && footprint.listed.has(file)) looks.listed.add(file);
  }
  for (const path of trace.soughtSources)
    if (seen.counts(path) && !touched.has(path) && !takesBuilt(path, 'name')) inputs.add('resolved', 'exists', path);
  // The folder that a file is made in must be there.
  for (const path of touched) {
    const parent = posix.dirname(path);
    if (!touched.has(parent) && !scene.facts.leftBefore.has(parent) && before.has(parent))
      looks.found.add(roots.locate(parent));
  }
  // What the run made elsewhere and removed again would have been its to remove, had it been there.
  for (const [file, path] of each(footprint.written, footprint.folders))
    if (scene.places.of(path) === 'elsewhere' && !statOf(file)) looks.missing.add(file);
  seen.add({ ...looks, written: new Set() });
  const startsPrograms = addPrograms(footprint, seen, ignores, observer);

  const changed = inputs.changedSince(start, (path) => !observer.statsOf(path)?.isFile());
  const sorted = [...unfound].map(([folder, hashes]) => [folder, sortedSet(hashes)]).sort();
  return {
    changes,
    reads: found.build({
      inputs: inputs.build().resolved,
      folders: seen.folders(),
      unfound: Object.fromEntries(sorted),
      startsPrograms,
    }),
    rewrites: found.rewrites,
    problem: changes.problem ?? found.problem ?? (changed && `${changed} changed while they ran`),
    doubt: changeElsewhere(footprint, scene),
  };
}

/** A folder that was moved into place brings all that is in it. */
function touchedBy({ written, removed, folders }: Footprint, { facts: { observer }, places }: Scene): Set<string> {
  const { listing, roots } = observer;
  const withContents = (path: string): string[] =>
    isLink(roots.locate(path))
      ? [path]
      : [path, ...listing.filesIn(path), ...listing.foldersIn(path).flatMap(withContents)];
  const stored = (files: Set<string>): string[] =>
    [...files].map((file) => roots.store(file)).filter((path) => places.of(path) === 'workspace');
  return new Set([...stored(written).flatMap(withContents), ...stored(removed), ...stored(folders)]);
}

/** Keys a path that the run changed by what was there before, as far as the run could tell. */
function addTouched(path: string, footprint: Footprint, scene: Scene, found: Found): void {
  const { before, leftBefore, observer } = scene.facts;
  const file = observer.roots.locate(path);
  const kept = footprint.kept.get(file);
  const wasRead = footprint.read.has(file);
  // Runners replace their reports, and look for a report's name only to choose another.
  const isReport =
    scene.isResult(path) &&
    !(wasRead && (!kept || kept === 'read-back')) &&
    (scene.isAmongResults(path) || !footprint.missing.has(file));
  // The key has every other file of the output folder, and a log there is the same to the tests whatever it holds.
  const isLog = isWithin(path, scene.outputFolder) && (leftBefore.has(path) || !before.has(path));
  const usesContents = wasRead && !(isLog && (kept === 'unread' || kept === 'emptied'));
  const wasSought = footprint.missing.has(file) || footprint.inOwnFolders.missing.has(file);
  const wasFound = footprint.found.has(file);
  const isGone = !observer.statsOf(path);
  if (isReport || scene.isIgnored(path)) return;

  if (!before.covers(path)) {
    if (wasSought) found.addAbsence(path);
    else if (wasRead || wasFound || isGone)
      found.problem ??= `they change ${path}, and futd does not know what it held`;
  } else if (!before.has(path)) {
    if (footprint.folders.has(file) && !isGone) found.addMade(path);
    else if (wasSought || wasFound || usesContents || isGone || footprint.hasMade(posix.dirname(file)))
      found.addAbsence(path);
    else found.addReplaced(path);
  } else if (before.hasFolder(path)) {
    // What was read under the folder's other name seems to be the run's own work.
    if (footprint.moved.has(file)) found.problem ??= `they move the folder ${path}`;
    found.addPresence(path);
    found.addListing(path, []);
  } else if (usesContents || wasFound) found.addOldContents(path);
  else if (isGone || footprint.removed.has(file)) found.addPresence(path);
  else found.addReplaced(path);
}

/** Whether a path that the run only looked at needs no input of its own. */
function isAccountedFor(
  path: string,
  use: 'contents' | 'name',
  scene: Scene,
  { read }: Footprint,
  inputs: InputSet,
): boolean {
  const { keyed, observer } = scene.facts;
  if (keyed.has(path) || scene.isIgnored(path) || isWithin(path, scene.resultsFolder)) return true;
  const wasRead = read.has(observer.roots.locate(path));
  // Runners look through their reports, to find a free name.
  if (scene.isAmongResults(path) && !wasRead) return true;
  if (scene.isBuilt(path) && use === 'contents') {
    // Coverage tools read the PDB in obj that the output folder has a copy of.
    const copy = posix.join(scene.outputFolder, posix.basename(path));
    const isKeyed = keyed.has(copy) && observer.contentsOf(copy) === observer.contentsOf(path);
    if (!isIntermediate(path, observer)) inputs.add('resolved', 'output', path);
    else if (!isKeyed) inputs.add('resolved', wasRead ? 'output' : 'exists', path);
    return true;
  }
  // MSBuild's own files come and go there, by whether a project was built or taken from the cache.
  return use === 'name' && isIntermediate(path, observer);
}

function isIntermediate(path: string, { surroundings }: Observer): boolean {
  return surroundings.settled.all().some(({ folders }) => isWithinAny(path, folders.intermediate));
}

/** The names in a folder that futd itself makes for this run's results. */
function unlistedIn(folder: string, { resultsFolder, facts }: Scene): string[] {
  const own = [resultsFolder, ...foldersAbove(resultsFolder)].filter((path) => posix.dirname(path) === folder);
  return own.filter((path) => !isWithin(facts.run.record.project, path)).map((path) => posix.basename(path));
}
