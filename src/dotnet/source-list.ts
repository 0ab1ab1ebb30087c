// How MSBuild orders the files that a wildcard matches, and where they stand in the compiler's arguments.
// The order shows in the assembly: it decides the order of types, and of static initialisers in partial classes.
import { sep } from 'node:path';

/** None of these characters means anything to MSBuild or to a response file, once quoted. */
const PLAIN_NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_ .,+=(){}`-]*$/u;
/** Letters whose capitals are the same in every version of .NET and of Node. */
const SIMPLY_CASED = /[a-zà-þа-я]/;

/** Whether futd knows how MSBuild spells, sorts and hashes a path. It is relative, with slashes. */
export function isPlainSource(path: string): boolean {
  const isKnown = (letter: string): boolean => letter.toUpperCase() === letter || SIMPLY_CASED.test(letter);
  const isPlain = (name: string): boolean => PLAIN_NAME.test(name) && !/[ .]$/.test(name);
  return path.endsWith('.cs') && path.split('/').every(isPlain) && [...path].every(isKnown);
}

/** .NET changes the case of one character at a time, so `ß` stays. */
export function upperCased(text: string): string {
  return text.replace(/[a-z]+|[^\0-\x7f]/g, (part) => {
    const upper = part.toUpperCase();
    return upper.length === part.length && !/[ıſ]/.test(part) ? upper : part;
  });
}

/** MSBuild sorts matches with `OrdinalIgnoreCase`, separators included, so Windows has an order of its own. */
export function compareAsMSBuild(a: string, b: string): number {
  const [left, right] = [upperCased(a), upperCased(b)];
  return left === right ? 0 : left < right ? -1 : 1;
}

/** The item that a wildcard gives for a file. `prefix` is its fixed part, as MSBuild spells it. */
export function itemFor(prefix: string, relativePath: string): string {
  return prefix + relativePath.replaceAll('/', sep);
}

/** Arguments with `now` in place of `then`. Undefined unless the sources in `then` stand there once, side by side. */
export function replaceSources(text: string, then: readonly string[], now: readonly string[]): string | undefined {
  const padded = ` ${text} `;
  const spellings = (source: string): string[] => [` "${source}" `, ...(source.includes(' ') ? [] : [` ${source} `])];
  const [first, ...others] = spellings(then[0] ?? '').filter((each) => padded.includes(each));
  if (!first || others.length > 0 || padded.indexOf(first) !== padded.lastIndexOf(first)) return undefined;
  const start = padded.indexOf(first);
  let end = start;
  for (const source of then) {
    const found = spellings(source).find((each) => padded.startsWith(each, end));
    if (!found) return undefined;
    end += found.length - 1;
  }
  return `${padded.slice(0, start)}${now.map((source) => ` "${source}"`).join('')}${padded.slice(end)}`.trim();
}

/** The items with `now` in place of `then`. Undefined unless the items in `then` stand there side by side. */
export function replaceItems(
  items: readonly string[],
  then: readonly string[],
  now: readonly string[],
): string[] | undefined {
  const start = items.indexOf(then[0] ?? '');
  if (start < 0 || then.some((item, index) => items[start + index] !== item)) return undefined;
  return [...items.slice(0, start), ...now, ...items.slice(start + then.length)];
}
