// The inputs of watched scripts: the files that they looked at, and variables and the date, which no trace shows.

import { readFileSync } from 'node:fs';
import type { Observer } from '../../inputs/observer.js';
import { countsForScripts, identifiesTheRun, runVariablesIn } from '../../inputs/run-variables.js';
import { isWithinAny, rootOf } from '../../model/paths.js';
import type { Input, ListedFolder } from '../../model/records.js';
import { ancestorsOf } from '../../workspace/files.js';
import { SHORT_COMMIT } from '../../workspace/git.js';
import { sortedSet } from '../../workspace/memo.js';
import { clockUseOf, dateFinder } from './clock.js';
import type { Footprint } from './footprint.js';
import { type Reader, SeenReads } from './reads.js';
import type { SeenScript } from './scripts.js';

export interface ScriptInputs {
  /** All that the scripts found, to tell whether two builds gave them the same inputs. */
  given: Input[];
  folders: ListedFolder[];
  /** Among what the scripts read, the files that a build made. */
  built: string[];
}

/** A library's naming a variable says little: they name every CI system's, to tell which one they run on. */
const INSTALLED_CODE = /(^|\/)node_modules\/|^\/(usr\/)?(s?bin|lib(64)?)\//;
const LONGEST_TEXT = 64 * 1024 * 1024;
/** A shorter value is in most texts by chance, and so counts only if a library names its variable. */
const TELLING_VALUE = 6;

export function addScriptInputs(scripts: readonly SeenScript[], reader: Reader, observer: Observer): ScriptInputs {
  const { roots, surroundings } = observer;
  const reads = new SeenReads(
    { ...reader, folders: [...reader.folders, ...scripts.flatMap(({ folders }) => folders)] },
    observer,
  );
  const commit = observer.value('commit', observer.repositoryOf(reader.folder));
  const isCommit = (text: string): boolean => text.length >= SHORT_COMMIT && commit.startsWith(text);
  const [code, libraries] = [new Set<string>(), new Set<string>()];
  for (const { call, footprint, files, folders } of scripts) {
    // The other answer of Exec is its exit status.
    const answersCommit = call.answers.some(isCommit) && call.answers.every((text) => isCommit(text) || text === '0');
    reads.add(footprint, answersCommit && files.length === 0);
    for (const path of foldersSeenInto(folders, footprint, observer)) reads.addMadeFolder(path, files);
    const shared = (call.sharedReads ?? []).map((path) => roots.store(path));
    for (const path of shared) reads.addFound(path);
    for (const path of [...[...footprint.read].map((each) => roots.store(each)), ...shared, call.assembly ?? []].flat())
      if (reads.counts(path) || rootOf(path) === 'packages') (INSTALLED_CODE.test(path) ? libraries : code).add(path);
    for (const use of [...footprint.commands.values()].flatMap((each) => clockUseOf(each) ?? []))
      reads.addInput('clock', use);
  }

  for (const name of variablesOfPrograms(code, observer)) reads.addInput('variable', name);
  for (const name of scripts.flatMap(({ call }) => call.parameters).flatMap(runVariablesIn))
    reads.addInput('variable', name);

  // A result may show that a script took something from the clock, or from a variable that nothing names.
  const dateIn = dateFinder(surroundings.startedAt);
  const ofTheRun = Object.entries(surroundings.environment).flatMap(([name, value]) =>
    value !== undefined && identifiesTheRun(name.toUpperCase()) && value !== commit && value[0] !== '/'
      ? [[name.toUpperCase(), value] as const]
      : [],
  );
  let namedByLibraries: Set<string> | undefined;
  const isShown = (name: string, value: string, text: string): boolean => {
    if (value.length >= TELLING_VALUE || !text.includes(value)) return text.includes(value);
    namedByLibraries ??= new Set(runVariablesNamedBy(libraries, observer));
    return namedByLibraries.has(name);
  };
  const addShownBy = (text: string): void => {
    const use = dateIn(text);
    if (use) reads.addInput('clock', use);
    for (const [name, value] of ofTheRun) if (isShown(name, value, text)) reads.addInput('variable', name);
  };
  for (const { call, files } of scripts) {
    for (const text of call.answers) addShownBy(text);
    for (const path of files) for (const text of textsIn(path, observer)) addShownBy(text);
  }
  return { given: reads.given, folders: reads.folders(), built: sortedSet(reads.built) };
}

/** The variables that count for programs which read these files: all, except those of the run that no file names. */
export function variablesOfPrograms(files: Iterable<string>, observer: Observer): string[] {
  const code = [...files].filter((path) => !INSTALLED_CODE.test(path));
  return [...[...observer.variableNames()].filter(countsForScripts), ...runVariablesNamedBy(code, observer)];
}

function runVariablesNamedBy(files: Iterable<string>, observer: Observer): string[] {
  return [...files].flatMap((path) => {
    const texts = textsIn(path, observer);
    return texts[0]?.startsWith('\x7fELF') ? [] : texts.flatMap(runVariablesIn);
  });
}

/** Of the folders that a script made, those that it might have treated otherwise, had they been there with files in them. */
function foldersSeenInto(folders: readonly string[], footprint: Footprint, { roots }: Observer): string[] {
  const sought = folders.filter((path) => footprint.missing.has(roots.locate(path)));
  const { missing, listed } = footprint.inOwnFolders;
  const searched = new Set([...missing, ...listed].flatMap(ancestorsOf));
  return folders.filter((path) => isWithinAny(path, sought) || searched.has(roots.locate(path)));
}

/** An assembly holds its strings in UTF-16, at any offset. */
function textsIn(path: string, observer: Observer): string[] {
  const stats = observer.statsOf(path);
  if (!stats?.isFile() || stats.size > LONGEST_TEXT) return [];
  const bytes = readFileSync(observer.roots.locate(path));
  const wide = bytes.includes(0) ? [bytes.toString('utf16le'), bytes.toString('utf16le', 1)] : [];
  return [bytes.toString('latin1'), ...wide];
}
