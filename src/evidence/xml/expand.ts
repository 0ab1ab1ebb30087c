import { basename, dirname, extname, isAbsolute, join, sep } from 'node:path';
import { ancestorsOf, isFile } from '../../workspace/files.js';
import { resolvePath, withSlashes } from '../../workspace/roots.js';
import { argumentsAt, endOfParentheses } from './syntax.js';

/** Stands for a part of a text whose value is not known for certain. */
export const UNKNOWN = '\0';

export interface Assignment {
  text: string | undefined;
  file: string;
  inTarget: boolean;
}

export interface Scope {
  projectDirectory: string;
  /** Final values after evaluation, and variables, by upper-case name. */
  valueOf: (name: string) => string | undefined;
  /** What the repository's and packages' files assign to a property. */
  assignmentsTo: (name: string) => readonly Assignment[];
}

const MAX_ALTERNATIVES = 32;
const MAX_DEPTH = 12;

/**
 * Every value that `text`, written in `file`, may have had. The log holds only a property's final value,
 * so one that is assigned twice, or inside a target, stands for each of its assignments.
 */
export function expand(text: string, file: string, scope: Scope, open: readonly string[] = []): string[] {
  const parts: string[][] = [];
  let position = 0;
  for (const { index } of text.matchAll(/[$@%]\(/g)) {
    const end = index < position ? -1 : endOfParentheses(text, index + 1);
    if (end < 0) continue;
    parts.push([text.slice(position, index)]);
    const body = text.slice(index + 2, end - 1).trim();
    parts.push(text[index] === '$' ? expandProperty(body, file, scope, open) : [UNKNOWN]);
    position = end;
  }
  parts.push([text.slice(position)]);
  return combinations(parts).map((values) => values.join(''));
}

function expandProperty(body: string, file: string, scope: Scope, open: readonly string[]): string[] {
  const call = /^\[([\w.]+)\]::(\w+)/.exec(body);
  if (call) {
    const { values, rest } = argumentsAt(body, call[0].length);
    const apply = PATH_FUNCTIONS[`${call[1]}::${call[2]}`.toLowerCase()];
    if (!apply || rest.trim() !== '') return [UNKNOWN];
    return combinations(values.map((value) => expand(value, file, scope, open))).map((args) =>
      args.some((value) => value.includes(UNKNOWN))
        ? UNKNOWN
        : apply(args.map(withSlashes), scope.projectDirectory, file),
    );
  }
  if (!/^[\w-]+$/.test(body)) return [UNKNOWN];
  const name = body.toUpperCase();
  const reserved = THIS_FILE[name];
  if (reserved) return [reserved(file)];
  const final = scope.valueOf(name) ?? '';
  const assignments = scope.assignmentsTo(name);
  if (assignments.length < 2 && !assignments[0]?.inTarget) return [final];
  // A property that builds on its own earlier value.
  if (open.includes(name) || open.length > MAX_DEPTH) return [UNKNOWN];
  const assigned = assignments.flatMap(({ text, file: source }) =>
    text === undefined ? UNKNOWN : expand(text, source, scope, [...open, name]),
  );
  // Empty before its only assignment, in a target, is not a value that a path is built from.
  return [...new Set(final === '' ? assigned : [final, ...assigned])];
}

function combinations(choices: string[][]): string[][] {
  let results: string[][] = [[]];
  for (const options of choices) {
    const taken = results.length * options.length > MAX_ALTERNATIVES ? [UNKNOWN] : options;
    results = results.flatMap((start) => taken.map((option) => [...start, option]));
  }
  return results;
}

const THIS_FILE: Readonly<Record<string, (file: string) => string>> = {
  MSBUILDTHISFILE: basename,
  MSBUILDTHISFILEFULLPATH: (file) => file,
  MSBUILDTHISFILEDIRECTORY: (file) => dirname(file) + sep,
  MSBUILDTHISFILEEXTENSION: extname,
  MSBUILDTHISFILENAME: (file) => basename(file, extname(file)),
};

type PathFunction = (args: string[], projectDirectory: string, file: string) => string;

const combine = (args: string[]): string =>
  args.reduce((path, part) => (isAbsolute(part) ? part : join(path, part)), '');
const fullPath: PathFunction = (args, directory) =>
  resolvePath(directory, combine(args)) + (args.at(-1)?.endsWith('/') ? sep : '');
const withSlash = (path: string): string => (path === '' || /[\\/]$/.test(path) ? path : path + sep);
const folderAbove = (start: string, name: string): string =>
  ancestorsOf(start).find((folder) => isFile(join(folder, name))) ?? '';

const PATH_FUNCTIONS: Readonly<Record<string, PathFunction>> = {
  'system.io.path::combine': combine,
  'system.io.path::getfullpath': fullPath,
  'system.io.path::getdirectoryname': ([path = '']) => path.slice(0, Math.max(0, path.lastIndexOf('/'))),
  'system.io.path::getfilename': ([path = '']) => path.slice(path.lastIndexOf('/') + 1),
  'msbuild::normalizepath': fullPath,
  'msbuild::normalizedirectory': (args, directory, file) => withSlash(fullPath(args, directory, file)),
  'msbuild::ensuretrailingslash': ([path = '']) => withSlash(path),
  'msbuild::valueordefault': ([value = '', fallback = '']) => value || fallback,
  'msbuild::getdirectorynameoffileabove': ([start = '', name = ''], directory) =>
    folderAbove(resolvePath(directory, start), name),
  'msbuild::getpathoffileabove': ([name = '', start], directory, file) => {
    const folder = folderAbove(resolvePath(directory, start ?? dirname(file)), name);
    return folder && join(folder, name);
  },
};
