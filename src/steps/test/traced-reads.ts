// What a run of tests was seen to read. It takes the place of the guesses in their key.

import { posix } from 'node:path';
import { readTrace } from '../../dotnet/trace/read.js';
import { UnreadableTraceError } from '../../dotnet/trace/syntax.js';
import { Footprint } from '../../evidence/trace/footprint.js';
import { Places } from '../../evidence/trace/places.js';
import { SeenReads } from '../../evidence/trace/reads.js';
import { isMSBuild } from '../../evidence/trace/tie.js';
import { checkListed, firstDifference } from '../../inputs/check.js';
import { InputSet } from '../../inputs/input-set.js';
import type { Observer } from '../../inputs/observer.js';
import { isWithin, isWithinAny } from '../../model/paths.js';
import type { Reason } from '../../model/reasons.js';
import type { Moment } from '../../workspace/drive-clock.js';
import type { TestReads } from './records.js';

/** What the tests' processes did. dotnet's own, which evaluates the project, is left out: the key has all that it reads. */
export async function footprintOfTests(trace: string, directory: string): Promise<Footprint> {
  const footprint = new Footprint();
  await readTrace(trace, directory, (access, process) => {
    if (footprint.isTooLarge) throw new UnreadableTraceError('it names too many files');
    if (access.kind !== 'listen' && isMSBuild(process)) return;
    // What a test only adds to, such as a log, cannot change its verdict.
    footprint.add(access.kind === 'write' ? { ...access, keeps: access.keeps && access.reads === true } : access);
  });
  return footprint;
}

export interface TestSurroundings {
  project: string;
  /** Whether the key accounts for a path already, or futd.json says that it does not count. */
  isCovered: (path: string) => boolean;
  /** The run's results folder. */
  results: string;
  /** When the key was taken, and when the tests started. */
  keyed: Moment;
  start: Moment;
}

/** `changed` is an input that is no longer as the tests found it. */
export function readsOfTests(
  footprint: Footprint,
  { project, isCovered, results, keyed, start }: TestSurroundings,
  observer: Observer,
): { reads: TestReads; changed: string | undefined } {
  const { roots, listing } = observer;
  const { settled } = observer.surroundings;
  const inputs = new InputSet(observer);
  const places = new Places(observer);
  const buildFolders = settled.all().flatMap(({ folders }) => [...folders.intermediate, ...folders.output]);
  const isInBuildFolder = (path: string): boolean =>
    isWithinAny(path, buildFolders) ||
    listing.isBuildFolder(path) ||
    (path.includes('/') && path !== '/' && isInBuildFolder(posix.dirname(path)));
  const isTheirOwn = (path: string): boolean => {
    const stats = observer.statsOf(path);
    const isNew = !stats || stats.birthtimeMs >= start.timeFor(stats);
    return footprint.written.has(roots.locate(path)) && (isNew || places.of(path) === 'temporary');
  };
  const takesBuilt = (path: string, use: 'contents' | 'name'): boolean => {
    const isResult = isWithin(path, results) || posix.basename(path) === 'TestResults';
    if (isResult || isTheirOwn(path) || isCovered(path)) return true;
    const isOutput = settled.claimsOn(path).length > 0;
    if (isOutput && use === 'contents') inputs.add('resolved', 'output', path);
    // MSBuild's own files come and go there, by whether a project was built or taken from the cache.
    return use === 'name' ? isInBuildFolder(path) && !isWithinAny(path, outputFoldersOf(observer)) : isOutput;
  };
  const made = [...footprint.folders].map((path) => roots.store(path));
  for (
    let folder = results;
    !isWithin(project, folder) && folder !== posix.dirname(folder);
    folder = posix.dirname(folder)
  )
    made.push(folder);
  const seen = new SeenReads({ folder: posix.dirname(project), inputs, folders: made, takesBuilt }, observer);
  seen.add(footprint);
  const folders = seen.folders(['TestResults']);
  const changed = inputs.changedSince(keyed, () => false);
  return { reads: { inputs: inputs.build().resolved, folders }, changed };
}

function outputFoldersOf({ surroundings }: Observer): string[] {
  return surroundings.settled.all().flatMap(({ folders }) => folders.output);
}

/** Why the files that watched tests read are no longer as they found them. */
export function checkTestReads({ inputs, folders }: TestReads, observer: Observer): Reason | undefined {
  return firstDifference(inputs, observer) ?? checkListed(folders, observer);
}
