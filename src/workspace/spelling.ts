import { realpathSync } from 'node:fs';
import { basename, dirname, join, parse, sep } from 'node:path';
import { namesIn, statOf } from './files.js';
import { memo } from './memo.js';

/** Finds files by paths whose letter case was lost. */
export class Speller {
  private readonly folders = new Map<string, Map<string, string[]>>();

  /** Each existing path that equals this absolute one in upper case. Where case matters there may be several. */
  spellingsOf(path: string): string[] {
    const { root } = parse(path);
    let found = [root];
    for (const part of path.slice(root.length).split(sep).filter(Boolean)) {
      found = found.flatMap((folder) => {
        const names = this.namesIn(folder).get(part.toUpperCase());
        if (names) return names.map((name) => join(folder, name));
        // A folder may be entered without being listed, and Windows has short names.
        return statOf(join(folder, part)) ? join(folder, part) : [];
      });
    }
    return found;
  }

  private namesIn(folder: string): Map<string, string[]> {
    return memo(this.folders, folder, () => {
      const names = new Map<string, string[]>();
      for (const name of namesIn(folder)) memo(names, name.toUpperCase(), () => []).push(name);
      return names;
    });
  }
}

/** An existing file's real folder, and its name in the letter case that the disk has. A link keeps its own name. */
export function asOnDisk(file: string): string {
  const folder = realpathSync.native(dirname(file));
  const [names, given] = [namesIn(folder), basename(file)];
  const name = names.includes(given) ? given : names.find((each) => each.toUpperCase() === given.toUpperCase());
  return join(folder, name ?? given);
}
