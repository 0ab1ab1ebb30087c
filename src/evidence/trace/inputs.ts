// The inputs of watched scripts: the files that they looked at, and variables and the date, which no trace shows.
import { readFileSync } from 'node:fs';
import type { Observer } from '../../inputs/observer.js';
import { countsForScripts, identifiesTheRun, runVariablesIn } from '../../inputs/run-variables.js';
import { isWithinAny, rootOf } from '../../model/paths.js';
import type { Input, ListedFolder } from '../../model/records.js';
import { SHORT_COMMIT } from '../../workspace/git.js';
import { sortedSet } from '../../workspace/memo.js';
import { clockUseOf, dateFinder } from './clock.js';
import { type Reader, SeenReads } from './reads.js';
import type { SeenScript } from './scripts.js';

export interface ScriptInputs {
  /** All that the scripts found, to tell whether two builds gave them the same inputs. */
  given: Input[];
  folders: ListedFolder[];
  /** Among what the scripts read, the files that a build made. */
  built: string[];
}

/** Libraries are not searched for variables: they name every CI system's, to tell which one they run on. */
const INSTALLED_CODE = /(^|\/)node_modules\/|^\/(usr\/)?(s?bin|lib(64)?)\//;
const LONGEST_TEXT = 64 * 1024 * 1024;
/** A shorter value is in most texts by chance. */
const TELLING_VALUE = 6;

export function addScriptInputs(scripts: readonly SeenScript[], reader: Reader, observer: Observer): ScriptInputs {
  const { roots, surroundings } = observer;
  const reads = new SeenReads(
    { ...reader, folders: [...reader.folders, ...scripts.flatMap(({ folders }) => folders)] },
    observer,
  );
  const commit = observer.value('commit', observer.repositoryOf(reader.folder));
  const isCommit = (text: string): boolean => text.length >= SHORT_COMMIT && commit.startsWith(text);
  const code = new Set<string>();
  for (const { call, footprint, files, folders } of scripts) {
    // The other answer of Exec is its exit status.
    const answersCommit = call.answers.some(isCommit) && call.answers.every((text) => isCommit(text) || text === '0');
    reads.add(footprint, answersCommit && files.length === 0);
    const sought = folders.filter((path) => footprint.missing.has(roots.locate(path)));
    for (const path of folders) if (isWithinAny(path, sought)) reads.addMadeFolder(path, files);
    const shared = (call.sharedReads ?? []).map((path) => roots.store(path));
    for (const path of shared) reads.addFound(path);
    for (const path of [...[...footprint.read].map((each) => roots.store(each)), ...shared, call.assembly ?? []].flat())
      if ((reads.counts(path) || rootOf(path) === 'packages') && !INSTALLED_CODE.test(path)) code.add(path);
    for (const use of [...footprint.commands.values()].flatMap((each) => clockUseOf(each) ?? []))
      reads.addInput('clock', use);
  }

  const addNamedBy = (text: string): void => {
    for (const name of text.startsWith('\x7fELF') ? [] : runVariablesIn(text)) reads.addInput('variable', name);
  };
  for (const name of observer.variableNames()) if (countsForScripts(name)) reads.addInput('variable', name);
  for (const text of scripts.flatMap(({ call }) => call.parameters)) addNamedBy(text);
  for (const path of code) for (const text of textsIn(path, observer)) addNamedBy(text);

  // A result may show that a script took something from the clock, or from a variable that nothing names.
  const dateIn = dateFinder(surroundings.startedAt);
  const telling = Object.entries(surroundings.environment).filter(
    ([name, value = '']) =>
      identifiesTheRun(name.toUpperCase()) && value.length >= TELLING_VALUE && value !== commit && value[0] !== '/',
  );
  const addShownBy = (text: string): void => {
    const use = dateIn(text);
    if (use) reads.addInput('clock', use);
    for (const [name, value = ''] of telling) if (text.includes(value)) reads.addInput('variable', name.toUpperCase());
  };
  for (const { call, files } of scripts) {
    for (const text of call.answers) addShownBy(text);
    for (const path of files) for (const text of textsIn(path, observer)) addShownBy(text);
  }
  return { given: reads.given, folders: reads.folders(), built: sortedSet(reads.built) };
}

/** An assembly holds its strings in UTF-16, at any offset. */
function textsIn(path: string, observer: Observer): string[] {
  const stats = observer.statsOf(path);
  if (!stats?.isFile() || stats.size > LONGEST_TEXT) return [];
  const bytes = readFileSync(observer.roots.locate(path));
  const wide = bytes.includes(0) ? [bytes.toString('utf16le'), bytes.toString('utf16le', 1)] : [];
  return [bytes.toString('latin1'), ...wide];
}
