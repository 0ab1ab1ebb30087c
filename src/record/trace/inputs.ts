// Turns what watched steps were seen to read into inputs. Too many cost only hits, so a file that a step merely asked
// about counts by its contents: it may have wanted the size, or have compared the file's time with an output's.
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import type { InputSet } from '../../inputs/input-set.js';
import type { Observer } from '../../inputs/observer.js';
import { countsForSteps, identifiesTheRun, runVariablesIn } from '../../inputs/run-variables.js';
import { isWithin, rootOf } from '../../model/paths.js';
import type { Input, InputKind, ListedFolder } from '../../model/records.js';
import { SHORT_COMMIT } from '../../workspace/git.js';
import { memo, sortedSet } from '../../workspace/memo.js';
import { clockUseOf, dateFinder } from './clock.js';
import { Places } from './places.js';
import type { SeenStep } from './steps.js';

/** The build or the restore that steps belong to. */
export interface StepOwner {
  /** A stored path in the git repository that the steps run in. */
  folder: string;
  inputs: InputSet;
  /** The folders that it makes by other means. */
  folders: readonly string[];
  /** Accounts for a path that it or another project makes, and says whether this is one. */
  takesBuilt: (path: string, use: 'contents' | 'name') => boolean;
}

export interface StepInputs {
  /** All that they found, to tell whether two builds gave them the same. */
  given: Input[];
  folders: ListedFolder[];
  /** Among what they read, the files that a build made. */
  built: string[];
}

const GIT_REFS = /(^|\/)\.git\/(.*\/)?(HEAD|packed-refs|shallow|refs(\/.*)?)$/;
/** Libraries name every CI system's variables in order to tell which one this is. */
const INSTALLED_CODE = /(^|\/)node_modules\/|^\/(usr\/)?(s?bin|lib(64)?)\//;
const LONGEST_TEXT = 64 * 1024 * 1024;
/** A shorter value is in most texts by chance. */
const TELLING_VALUE = 6;

export function addStepInputs(steps: readonly SeenStep[], owner: StepOwner, observer: Observer): StepInputs {
  const gatherer = new Gatherer(steps, owner, observer);
  for (const step of steps) gatherer.addStep(step);
  return gatherer.finish();
}

class Gatherer {
  private readonly given = new Map<string, Input>();
  private readonly listed = new Set<string>();
  private readonly built = new Set<string>();
  private readonly searched = new Set<string>();
  private readonly places: Places;
  private readonly dateIn: ReturnType<typeof dateFinder>;
  /** By folder, the names in it that a build makes. */
  private readonly made = new Map<string, Set<string>>();

  constructor(
    steps: readonly SeenStep[],
    private readonly owner: StepOwner,
    private readonly observer: Observer,
  ) {
    this.places = new Places(observer);
    this.dateIn = dateFinder(observer.surroundings.startedAt);
    const folders = new Set(steps.flatMap((step) => step.folders));
    for (const path of [...folders, ...owner.folders]) this.noteMade(path);
  }

  addStep(step: SeenStep): void {
    const { call, footprint } = step;
    const stored = (paths: Iterable<string>): string[] => [...paths].map((path) => this.observer.roots.store(path));
    const read = [...stored(footprint.read), ...stored(call.sharedReads ?? [])];
    for (const path of [...read, ...stored(footprint.found)]) this.addFound(path);
    // A file that it wrote and deleted again must not be there to be deleted.
    const passing = stored(footprint.written).filter((path) => this.places.of(path) === 'workspace');
    for (const path of [...stored(footprint.missing), ...passing.filter((each) => !this.observer.statsOf(each))])
      this.addMissing(path);
    for (const path of stored(footprint.listed)) this.addListed(path);
    this.addRepositories(step, read, stored([...footprint.missing, ...footprint.listed]));

    for (const command of footprint.commands.values()) this.addClock(clockUseOf(command));
    for (const text of call.parameters) this.addNamedVariables(text);
    for (const path of [...read, call.assembly ?? []].flat()) this.search(path);
    for (const text of call.answers) this.addShownBy(text);
    for (const path of step.files) for (const text of this.textsIn(path)) this.addShownBy(text);
  }

  finish(): StepInputs {
    for (const name of this.observer.variableNames()) if (countsForSteps(name)) this.add('variable', name);
    const folders = sortedSet(this.listed).map((path): ListedFolder => {
      const except = sortedSet(this.made.get(path) ?? []);
      return { path, except, names: this.observer.namesIn(path, except) };
    });
    const given = [...this.given].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, input]) => input);
    return { given, folders, built: sortedSet(this.built) };
  }

  private add(kind: InputKind, name: string): void {
    this.owner.inputs.add('resolved', kind, name);
    this.given.set(`${kind} ${name}`, this.observer.input(kind, name));
  }

  private counts(path: string): boolean {
    return ['workspace', 'temporary', 'elsewhere'].includes(this.places.of(path));
  }

  private noteMade(path: string): void {
    memo(this.made, posix.dirname(path), () => new Set()).add(posix.basename(path));
  }

  private isMade(path: string): boolean {
    return this.made.get(posix.dirname(path))?.has(posix.basename(path)) ?? false;
  }

  private addFound(path: string): void {
    if (!this.counts(path)) return;
    const stats = this.observer.statsOf(path);
    if (this.owner.takesBuilt(path, stats?.isFile() ? 'contents' : 'name')) {
      if (stats?.isFile()) this.built.add(path);
    } else if (stats?.isFile()) this.add('file', path);
    // Such as the script that Exec writes, and deletes when it is done.
    else if (!stats && this.places.of(path) === 'temporary') return;
    else if (!this.isMade(path) && !this.holdsWorkspace(path)) this.add('exists', path);
  }

  private addMissing(path: string): void {
    if (!this.counts(path) || this.owner.takesBuilt(path, 'name') || this.isMade(path)) return;
    // Temporary names are random, so they are no part of what the steps were given.
    if (this.places.of(path) !== 'temporary' || !this.observer.statsOf(path))
      this.owner.inputs.add('resolved', 'exists', path);
  }

  private addListed(path: string): void {
    if (!this.counts(path) || this.owner.takesBuilt(path, 'name') || !this.observer.statsOf(path)) return;
    this.listed.add(path);
    for (const entry of this.observer.listing.entriesIn(path)) {
      if (this.owner.takesBuilt(entry, 'name')) this.noteMade(entry);
      else if (rootOf(entry) === 'workspace' && !this.isMade(entry)) this.owner.inputs.list([entry]);
    }
  }

  /** Those folders are there wherever the checkout is. */
  private holdsWorkspace(path: string): boolean {
    return path === '/' || isWithin(this.observer.roots.paths.workspace, path);
  }

  private addRepositories({ call, files }: SeenStep, read: readonly string[], sought: readonly string[]): void {
    const { observer } = this;
    const inGit = read.filter((path) => this.places.of(path) === 'git');
    const folderOf = (path: string): string =>
      rootOf(path) === 'workspace' ? path.replace(/\/?\.git\/.*/s, '') || '.' : this.owner.folder;
    for (const repository of new Set(inGit.map((path) => observer.repositoryOf(folderOf(path))))) {
      const commit = observer.value('commit', repository);
      const isCommit = (text: string): boolean => text.length >= SHORT_COMMIT && commit.startsWith(text);
      this.add('tags', repository);
      // All that it gave is the commit's hash, which is a stamp in any output that comes to hold it.
      if (
        files.length === 0 &&
        call.answers.some(isCommit) &&
        call.answers.every((text) => isCommit(text) || text === '0')
      )
        continue;
      for (const kind of ['commit', 'branch', 'remote'] as const) this.add(kind, repository);
      for (const path of [...inGit, ...sought].filter((each) => GIT_REFS.test(each)))
        if (observer.statsOf(path)?.isDirectory()) this.add('glob', `${path}/**`);
        else this.add('file', path);
    }
  }

  private addClock(use: string | undefined): void {
    if (use) this.add('clock', use);
  }

  private addNamedVariables(text: string): void {
    for (const name of runVariablesIn(text)) this.add('variable', name);
  }

  private search(path: string): void {
    const isOwnCode = this.counts(path) || rootOf(path) === 'packages';
    if (this.searched.has(path) || !isOwnCode || INSTALLED_CODE.test(path)) return;
    this.searched.add(path);
    for (const text of this.textsIn(path)) if (!text.startsWith('\x7fELF')) this.addNamedVariables(text);
  }

  /** What a result shows that the step must have taken from the clock, or from a variable that it does not name. */
  private addShownBy(text: string): void {
    const { observer, owner } = this;
    this.addClock(this.dateIn(text));
    const commit = observer.value('commit', observer.repositoryOf(owner.folder));
    for (const [name, value = ''] of Object.entries(observer.surroundings.environment)) {
      const isTelling = value.length >= TELLING_VALUE && value !== commit && !value.startsWith('/');
      if (isTelling && identifiesTheRun(name.toUpperCase()) && text.includes(value))
        this.add('variable', name.toUpperCase());
    }
  }

  /** An assembly holds its strings in UTF-16, at any offset. */
  private textsIn(path: string): string[] {
    const stats = this.observer.statsOf(path);
    if (!stats?.isFile() || stats.size > LONGEST_TEXT) return [];
    const bytes = readFileSync(this.observer.roots.locate(path));
    const wide = bytes.includes(0) ? [bytes.toString('utf16le'), bytes.toString('utf16le', 1)] : [];
    return [bytes.toString('latin1'), ...wide];
  }
}
