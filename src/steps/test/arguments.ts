import { basename, dirname, join, sep } from 'node:path';
import type { Trait } from '../../dotnet/options.js';
import { buildOptionNamed, optionSpelt, switchNamed } from '../../dotnet/options.js';
import { UsageError } from '../../model/errors.js';

export type TestRunner = 'vstest' | 'platform';

interface Group {
  name: string;
  traits: readonly Trait[];
  words: string[];
}

/** The platform's `--output` says how much to print, where the build's names a folder. */
const PLATFORM_OUTPUT = /^--output[ :=](Normal|Detailed)$/i;
/** A path starts with a slash too, so `/name` counts as an option only with a value, or if MSBuild has such a switch. */
function isOption(word: string): boolean {
  return /^(-|@|\/\w+:|\/restore$)/i.test(word) || (word.startsWith('/') && switchNamed(word.slice(1)) !== undefined);
}

/** Each option with the values that follow it. All that follows `--` is one group. */
function groupsOf(args: readonly string[]): Group[] {
  const groups: Group[] = [];
  for (const word of args) {
    const last = groups.at(-1);
    const awaitsValue = last?.words.join() === last?.name && optionSpelt('test', last?.name ?? '')?.arity === 'one';
    if (last && (last.name === '--' || !isOption(word) || (awaitsValue && /^\/\w+$/.test(word)))) last.words.push(word);
    else {
      const written = word.split(/[:=]/)[0] ?? '';
      // With a value, `-t` names MSBuild's targets.
      const option = word.startsWith('-t:') || word.startsWith('-t=') ? undefined : optionSpelt('test', written);
      const traits = option?.traits ?? [];
      const name = traits.includes('after-build') && !written.startsWith('--') ? `--${option?.name}` : written;
      groups.push({ name, traits, words: [name + word.slice(written.length)] });
    }
  }
  return groups;
}

/** Sorts the arguments of `dotnet test` into those for the build and those for the test runners. */
export function splitTestArguments(args: readonly string[]): {
  build: string[];
  test: string[];
  resultsDirectory?: string;
} {
  const result: ReturnType<typeof splitTestArguments> = { build: [], test: [] };
  for (const { name, traits, words } of groupsOf(args)) {
    if (traits.includes('runs-no-build'))
      throw new UsageError(`futd test does not take ${name}: it builds and runs each test project itself.`);
    const forRunners =
      name === '--output'
        ? PLATFORM_OUTPUT.test(words.join(' '))
        : traits.includes('after-build') || (name.startsWith('--') && !buildOptionNamed(name.slice(2)));
    if (name === '--results-directory') result.resultsDirectory = words[1] ?? words[0]?.slice(name.length + 1);
    else (forRunners ? result.test : result.build).push(...words);
  }
  return result;
}

/** A solution may use both runners, and each refuses the other's options. */
export function argumentsFor(runner: TestRunner, args: readonly string[]): { taken: string[]; leftOut: string[] } {
  const groups = groupsOf(args);
  const suits = ({ name, traits }: Group): boolean =>
    name === '--' || traits.includes('either-runner') || traits.includes('vstest') === (runner === 'vstest');
  return {
    taken: groups
      .filter(suits)
      .flatMap(({ name, words }) => (name === '--' && runner === 'platform' ? words.slice(1) : words)),
    leftOut: groups.filter((group) => !suits(group)).map(({ name }) => name),
  };
}

/** `--environment` is an option of `dotnet test` itself, which a test program would refuse. */
export function splitOffVariables(args: readonly string[]): { variables: string[]; others: string[] } {
  const wordsOf = (isVariable: boolean): string[] =>
    groupsOf(args).flatMap(({ name, words }) => ((name === '--environment') === isVariable ? words : []));
  return { variables: wordsOf(true), others: wordsOf(false) };
}

/** What those options set. */
export function assignmentsIn(variables: readonly string[]): Record<string, string> {
  const pairs = variables.map((word) => /^([^=]+)=(.*)$/s.exec(valueOfArgument(word)));
  return Object.fromEntries(pairs.flatMap((pair) => (pair ? [[pair[1], pair[2]]] : [])));
}

/** Has VSTest write the logs that `--diag` asks for in `elsewhere`. `folder` is where the user wants them. */
export function withLogIn(elsewhere: string, args: readonly string[]): { args: string[]; folder?: string } {
  const at = args.indexOf('--diag');
  const [asked, ...settings] = at < 0 || args.slice(0, at).includes('--') ? [] : (args[at + 1] ?? '').split(';');
  if (!asked) return { args: [...args] };
  // A path that ends in a separator names a folder, in which VSTest chooses a name.
  const [folder, name] = asked.endsWith('/') || asked.endsWith(sep) ? [asked, sep] : [dirname(asked), basename(asked)];
  return { args: args.with(at + 1, [join(elsewhere, name), ...settings].join(';')), folder };
}

/** The folders that VSTest is told to load adapters, loggers and collectors from. */
export function adapterFolders(args: readonly string[]): string[] {
  return valuesOf('--test-adapter-path', args)
    .flatMap((value) => value.split(';'))
    .filter(Boolean);
}

export function valuesOf(option: string, args: readonly string[]): string[] {
  return groupsOf(args)
    .filter(({ name }) => name === option)
    .flatMap(({ words }) => words.filter((word) => word !== option).map(valueOfArgument));
}

export function hasFilter(args: readonly string[]): boolean {
  return args.some((word) => /^--(treenode-)?filter|TestCaseFilter|^NUnit\.Where/i.test(word));
}

/** Narrows the user's `--filter`, if there is one, by a condition in VSTest's language. */
export function joinFilter(args: readonly string[], condition: string): string[] {
  const groups = groupsOf(args);
  const own = groups.filter(({ name }) => name === '--filter');
  const theirs = own.map(({ words: [first = '', second] }) => second ?? valueOfArgument(first)).filter(Boolean);
  const others = groups.flatMap((group) => (own.includes(group) ? group.words.slice(2) : group.words));
  return ['--filter', [...theirs.map((each) => `(${each})`), condition].join('&'), ...others];
}

/** Each argument less any option's or property's name before it: what might be the path of a file. */
export function valueOfArgument(word: string): string {
  return word.replace(/^(--[\w-]+[:=]|-p:[\w-]+=|@)/, '');
}
