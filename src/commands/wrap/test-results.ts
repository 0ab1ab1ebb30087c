import { cpSync, mkdirSync } from 'node:fs';
import { join, parse } from 'node:path';
import { namesIn, statOf } from '../../workspace/files.js';

/** Runners name a report for the second that it began in, and add a number if that name is taken. */
const DATED = /\d{4}-?\d\d-?\d\d[_T]?\d\d_?\d\d/;

/**
 * Copies one test run's results from a folder of its own to the one that `--results-directory` names, which other runs
 * fill too. Gives the new path of each thing that it copied, by its old one.
 */
export function deliver(from: string, to: string): Map<string, string> {
  mkdirSync(to, { recursive: true });
  const moved = new Map<string, string>();
  for (const name of namesIn(from)) {
    const { name: stem, ext } = statOf(join(from, name))?.isDirectory() ? { name, ext: '' } : parse(name);
    let destination = join(to, name);
    for (let count = 1; DATED.test(name) && statOf(destination); count++)
      destination = join(to, `${stem}[${count}]${ext}`);
    cpSync(join(from, name), destination, { recursive: true });
    moved.set(join(from, name), destination);
  }
  return moved;
}

/** A printed line, with the paths that it names as they are after `deliver`. */
export function relocated(line: string, from: string, to: string, moved: ReadonlyMap<string, string>): string {
  const [old, now] = [...moved].sort(([a], [b]) => b.length - a.length).find(([path]) => line.includes(path)) ?? [
    from,
    to,
  ];
  return line.replaceAll(old, () => now);
}
