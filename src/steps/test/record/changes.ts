// What a test run changed in the workspace, which a reused pass must change too.

import { lstatSync } from 'node:fs';
import { dirname, posix } from 'node:path';
import { isWithin, isWritable } from '../../../model/paths.js';
import { statOf } from '../../../workspace/files.js';
import type { TestReads } from '../records.js';
import type { Scene } from './scene.js';

export interface Changes {
  /** The files that the run wrote outside its results folder: the runner's reports, and all else. */
  results: string[];
  litter: string[];
  folders: string[];
  removed: string[];
  /** Why a hit could not repeat them. */
  problem: string | undefined;
}

/** A key leaves the stamps and versions out of these, so a stored copy could replace a newer one. */
const CODE = /\.(dll|exe|pdb|deps\.json)$/i;

/** `touched` are the paths of the workspace that the run wrote, made, moved or removed. */
export function changesAt(touched: readonly string[], scene: Scene): Changes {
  const { before, observer } = scene.facts;
  const changes: Changes = { results: [], litter: [], folders: [], removed: [], problem: undefined };
  const refuse = (why: string): void => {
    changes.problem ??= why;
  };
  const pending = new Set(touched);
  for (const path of pending) {
    if (isWithin(path, scene.resultsFolder)) continue;
    const file = observer.roots.locate(path);
    const stats = statOf(dirname(file))?.isDirectory() ? lstatSync(file, { throwIfNoEntry: false }) : undefined;
    if (!stats && !before.has(path)) continue;
    if (stats?.isFile() && scene.isBuilt(path) && scene.isAsBuilt(path)) continue;
    const isStorable = isWritable(path) && (!stats || stats.isFile() || stats.isDirectory());
    if (!isStorable || (stats && before.has(path) && before.hasFolder(path) !== stats.isDirectory())) {
      if (!scene.isIgnored(path)) refuse(`they make ${path}, a link or another file that futd cannot store`);
    } else if (scene.isBuilt(path) && CODE.test(path)) refuse(`they alter ${path}, which the build made`);
    else if (!stats) changes.removed.push(path);
    else if (stats.isFile()) changes[scene.isResult(path) ? 'results' : 'litter'].push(path);
    else if (!before.has(path)) changes.folders.push(path);
    const parent = posix.dirname(path);
    if (stats && !before.has(parent) && before.covers(parent)) pending.add(parent);
  }
  for (const list of [changes.results, changes.litter, changes.folders, changes.removed]) list.sort();
  return changes;
}

/** What a run found and changed, however futd learnt of it. */
export interface Account {
  changes: Changes;
  reads: TestReads;
  rewrites: string[];
  problem: string | undefined;
  /** A reason not to store the pass that futd.json can overrule, as a clause about the tests. */
  doubt?: string | undefined;
}
