import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { kindOfTlog, parseTlog, type TlogGroup } from '../../dotnet/tlog.js';
import type { Observer } from '../../inputs/observer.js';
import { BUILD_STATE, UNSUCCESSFUL_BUILD } from '../../model/paths.js';
import type { ProjectRecord } from '../../model/records.js';
import { isFile, pathsBelow } from '../../workspace/files.js';
import { sortedSet } from '../../workspace/memo.js';
import type { Roots } from '../../workspace/roots.js';
import { Speller } from '../../workspace/spelling.js';
import type { Instance } from './activity.js';
import { addAll } from './tasks/effects.js';

/** Adds what the `.tlog` files in an instance's `TLogLocation` say to its effects. Call this after the build. */
export function applyTrackingLogs({ evaluation, effects }: Instance, roots: Roots): void {
  const folder = evaluation.path('TLogLocation');
  if (folder === undefined) return;
  const speller = new Speller();
  const existing = (texts: string[]): string[] =>
    texts.flatMap((text) => speller.spellingsOf(evaluation.resolve(text))).map((path) => roots.store(path));
  const files = (texts: string[]): string[] => existing(texts).filter((path) => isFile(roots.locate(path)));

  const addCommand = ({ lines }: TlogGroup): void => {
    for (const line of lines) {
      const words = (line.match(/(?:"[^"]*"|[^\s"])+/g) ?? []).map((word) => word.replaceAll('"', ''));
      // MSVC's logs leave the tool out. Its version is in the build state.
      if (words[0] && /^\w[\w+.-]*$/.test(words[0])) effects.programs.add(words[0]);
      addAll(effects.reads.bytes, files(words.map((word) => word.replace(/^@/, ''))));
      // A new header on the include path would take the place of one that was read.
      const included = words.flatMap((word, index) =>
        /^[-/]I/.test(word) ? word.slice(2) || (words[index + 1] ?? []) : [],
      );
      addAll(effects.searchedFolders, existing(included));
    }
  };

  for (const name of pathsBelow(folder)) {
    const kind = kindOfTlog(posix.basename(name));
    if (!kind) continue;
    effects.hasTrackingLogs ||= kind !== 'command';
    for (const group of parseTlog(readFileSync(join(folder, name)))) {
      addAll(effects.reads.bytes, files(group.sources));
      if (kind === 'command') addCommand(group);
      else addAll(kind === 'read' ? effects.reads.bytes : effects.loggedWrites, files(group.lines));
    }
  }
}

/** The folders of a project's tracking logs, and the toolset state that each holds. */
export function trackingStateOf(instances: readonly Instance[], observer: Observer): ProjectRecord['tracking'] {
  const folders = sortedSet(
    instances
      .flatMap(({ evaluation }) => evaluation.path('TLogLocation') ?? [])
      .map((path) => observer.roots.store(path)),
  );
  if (folders.length === 0) return undefined;
  const states = folders
    .flatMap((folder) => observer.listing.everyFile(folder))
    .filter((path) => BUILD_STATE.test(path));
  return {
    markers: folders.map((folder) => `${folder}/${UNSUCCESSFUL_BUILD}`),
    states: states.map((path) => observer.input('file', path)),
  };
}
