import { cpSync, mkdirSync } from 'node:fs';
import { isAbsolute, join, parse } from 'node:path';
import { type Call, valueIn } from '../../dotnet/call.js';
import { Refusal } from '../../model/reasons.js';
import { isFile, namesIn, statOf } from '../../workspace/files.js';
import { valueOfArgument } from './arguments.js';
import { MERGES_WITH } from './run-settings.js';

/** Runners name a report for the second that it began in, and add a number if that name is taken. */
const DATED = /\d{4}-?\d\d-?\d\d[_T]?\d\d_?\d\d/;

/** Why futd could not tell which result files a test run wrote, if it could not. */
export function whyResultsEscape(call: Call): Refusal | undefined {
  const values = call.options.flatMap(({ traits, name, value }) =>
    traits.includes('after-build') && name !== 'results-directory' ? value : [],
  );
  if (call.options.some(({ name, value }) => name === 'property' && /(^|[;,])MergeWith=/i.test(value)))
    return new Refusal(MERGES_WITH);
  // Each run gets a results folder of its own, from which such a path would lead astray.
  const leadsUp = [...values, ...call.rest].some((word) => /\.\.[\\/]/.test(word) && !isFile(word));
  if (leadsUp && valueIn(call, 'results-directory') !== undefined)
    return new Refusal('a path in it leads out of the results folder');
  // Under VSTest's dotnet test these are for Microsoft.Testing.Platform, which then prints none of its files.
  const namesPlace = (word: string): boolean =>
    word.startsWith('--results-directory') ||
    (isAbsolute(valueOfArgument(word)) && !/^\/\*/.test(word) && !isFile(valueOfArgument(word)));
  return call.rest.some(namesPlace) ? new Refusal('it says where results go after --') : undefined;
}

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
