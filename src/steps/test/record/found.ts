// The inputs of a test run besides its key: each path as the run found it. Recording and checking are both here.

import { posix } from 'node:path';
import { checkListed, firstDifference } from '../../../inputs/check.js';
import { explainInput } from '../../../inputs/explain-input.js';
import type { Observer } from '../../../inputs/observer.js';
import { countsForScripts } from '../../../inputs/run-variables.js';
import type { Reason } from '../../../model/reasons.js';
import type { Input, ListedFolder } from '../../../model/records.js';
import { ABSENT, AS_FOLDER } from '../../../model/records.js';
import { namesIn } from '../../../workspace/files.js';
import { hashSecret } from '../../../workspace/hash.js';
import { sortedSet } from '../../../workspace/memo.js';
import type { Leftovers } from '../leftovers.js';
import type { TestReads } from '../records.js';
import type { Scene } from './scene.js';

/** Names that come and go in any folder, whatever the tests do. */
const NEVER_LISTED = ['TestResults', '.vs', '.idea'];

export class Found {
  /** The files that the run read and then changed. Its next run has them measured first. */
  readonly rewrites: string[] = [];
  /** Why the pass cannot be stored. */
  problem: string | undefined;
  private readonly inputs: Input[] = [];
  private readonly folders: ListedFolder[] = [];
  private readonly made = new Set<string>();
  private readonly among = new Set<string>();

  /** `litter` is what tests had left when the call began. */
  constructor(
    private readonly scene: Scene,
    private readonly litter: readonly string[],
  ) {}

  addAbsence(path: string): void {
    this.inputs.push(['exists', path, ABSENT]);
  }

  /** For a path that was there, whatever it held. */
  addPresence(path: string): void {
    const isFolder = this.scene.facts.before.hasFolder(path);
    this.inputs.push(['exists', path, 'exists'], ['exists', path + AS_FOLDER, isFolder ? 'exists' : ABSENT]);
  }

  /** For a file that the run replaced unread. It keeps the right to be run that it had. */
  addReplaced(path: string): void {
    const { before } = this.scene.facts;
    const mode = before.has(path) ? before.observer.value('program', `./${path}`) : ABSENT;
    this.inputs.push(['exists', path + AS_FOLDER, ABSENT], ['program', `./${path}`, mode]);
  }

  /** For a path that the run made, and that it would as well have found if other tests had made it first. */
  addMade(path: string): void {
    if (!this.scene.isAmongResults(path)) this.made.add(path);
  }

  /** For a file that was there, and that the run may have read before it changed or removed it. */
  addOldContents(path: string): void {
    const { keyed, before, observer } = this.scene.facts;
    if (keyed.has(path)) return;
    if (this.scene.isBuilt(path)) this.inputs.push(observer.input('output', path));
    else {
      this.rewrites.push(path);
      const old = before.contentsOf(path);
      if (old === undefined)
        this.problem ??= `they read ${path} and then change it. futd will measure it first next time`;
      else this.inputs.push(['file', path, old], before.observer.input('program', `./${path}`));
    }
  }

  /** A pass may be due to what an earlier run left, such as the database of one that failed. */
  addLitter(isSeen: (path: string) => boolean): void {
    for (const path of this.litter) if (isSeen(path)) this.among.add(path);
  }

  /** False if the survey does not know what the folder held. */
  addListing(path: string, built: readonly string[]): boolean {
    const { before, leftBefore } = this.scene.facts;
    const except = sortedSet([...NEVER_LISTED, ...built]);
    const isLeft = (each: string): boolean =>
      leftBefore.has(each) && before.observer.listing.childrenIn(each).every(isLeft);
    const left = before.hasFolder(path) ? before.observer.listing.childrenIn(path).filter(isLeft) : [];
    const names = before.namesIn(path, [...except, ...left.map((each) => posix.basename(each))]);
    if (names !== undefined) this.folders.push({ path, except, names });
    this.addLitter((each) => posix.dirname(each) === path);
    return names !== undefined;
  }

  build(others: Partial<TestReads> = {}): TestReads {
    const inputs = [...this.inputs, ...(others.inputs ?? [])].sort((a, b) => (a.join() < b.join() ? -1 : 1));
    const folders = [...this.folders, ...(others.folders ?? [])].sort((a, b) => (a.path < b.path ? -1 : 1));
    return { ...others, inputs, folders, made: sortedSet(this.made), among: sortedSet(this.among) };
  }
}

export function hashOfName(name: string): string {
  return hashSecret('name', name).slice(0, 12);
}

/** Why the workspace is no longer as the tests found it. `ignores` tells the variables that futd.json leaves out. */
export function checkFound(
  { inputs, folders, made = [], among = [], unfound = {}, startsPrograms }: TestReads,
  observer: Observer,
  leftovers: Leftovers,
  ignores: (variable: string) => boolean,
): Reason | undefined {
  const lessLeftovers = folders.map((folder) => ({
    ...folder,
    except: [...folder.except, ...leftovers.namesIn(folder.path, observer)],
  }));
  const difference = firstDifference(inputs, observer) ?? checkListed(lessLeftovers, observer);
  if (difference) return difference;

  const appeared = Object.entries(unfound).flatMap(([folder, hashes]) => {
    const names = namesIn(observer.roots.locate(folder)).filter((name) => hashes.includes(hashOfName(name)));
    return names.map((name) => posix.join(folder, name));
  });
  const added = [...made.filter((path) => observer.statsOf(path) && !leftovers.has(path, observer)), ...appeared][0];
  if (added !== undefined) return explainInput(['exists', added, ABSENT], 'exists');
  const gone = among.find((path) => !observer.statsOf(path));
  if (gone !== undefined)
    return { code: 'InputNotFound', detail: `they passed beside ${gone}, which earlier tests had left` };

  const known = new Set(inputs.map(([kind, name]) => kind === 'variable' && name));
  const isNew = (name: string): boolean => countsForScripts(name) && !known.has(name) && !ignores(name);
  const variable = startsPrograms ? [...observer.variableNames()].find(isNew) : undefined;
  return variable === undefined ? undefined : explainInput(['variable', variable, ABSENT], 'set');
}
