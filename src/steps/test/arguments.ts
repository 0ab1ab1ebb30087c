import { UsageError } from '../../model/errors.js';

export type TestRunner = 'vstest' | 'platform';

/** `dotnet build`'s long options, and MSBuild's that people spell with two dashes. */
const FOR_BUILD =
  /^--(configuration|framework|runtime|property|verbosity|arch|os|output|artifacts-path|version-suffix|source|sc|(no-)?self-contained|ucr|use-current-runtime|no-restore|no-incremental|no-dependencies|force|interactive|disable-build-servers|no-?logo|tl|warnaserror|warnnotaserror|nowarn|bl|binarylogger|maxcpucount|nodereuse|configfile|packages|no-cache|no-http-cache|disable-parallel|ignore-failed-sources)$/i;
/** The platform's `--output` says how much to print, where the build's names a folder. */
const PLATFORM_OUTPUT = /^--output[ :=](Normal|Detailed)$/i;
/** A path starts with a slash too, so only `/name:value` and MSBuild's usual flags count as options. */
const OPTION = /^(-|@|\/\w+:|\/(warnaserror|err|nologo|m|maxcpucount|bl|binarylogger|graph|restore)$)/i;
const SHORT_FORMS: Readonly<Record<string, string>> = {
  '-s': '--settings',
  '-l': '--logger',
  '-e': '--environment',
  '-d': '--diag',
  '-h': '--help',
};
const ONLY_VSTEST = /^--(collect|logger|blame.*|diag|test-adapter-path)$/;
const EITHER = /^--(filter|settings|environment)$/;
const NEVER = /^--(list-tests|help|no-build|project|solution|test-modules)$/;

/** Each option with the values that follow it. All that follows `--` is one group. */
function groupsOf(args: readonly string[]): { name: string; words: string[] }[] {
  const groups: { name: string; words: string[] }[] = [];
  for (const word of args) {
    const last = groups.at(-1);
    if (last && (last.name === '--' || !OPTION.test(word))) last.words.push(word);
    else {
      const written = word.split(/[:=]/)[0] ?? '';
      // With a value, `-t` names MSBuild's targets.
      const name = word === '-t' ? '--list-tests' : (SHORT_FORMS[written] ?? written);
      groups.push({ name, words: [name + word.slice(written.length)] });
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
  for (const { name, words } of groupsOf(args)) {
    if (NEVER.test(name))
      throw new UsageError(`futd test does not take ${name}: it builds and runs each test project itself.`);
    const forRunners = name.startsWith('--') && (!FOR_BUILD.test(name) || PLATFORM_OUTPUT.test(words.join(' ')));
    if (name === '--results-directory') result.resultsDirectory = words[1] ?? words[0]?.slice(name.length + 1);
    else (forRunners ? result.test : result.build).push(...words);
  }
  return result;
}

/** A solution may use both runners, and each refuses the other's options. */
export function argumentsFor(runner: TestRunner, args: readonly string[]): { taken: string[]; leftOut: string[] } {
  const groups = groupsOf(args);
  const suits = ({ name }: { name: string }): boolean =>
    name === '--' || EITHER.test(name) || ONLY_VSTEST.test(name) === (runner === 'vstest');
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

/** The folders that VSTest is told to load adapters, loggers and collectors from. */
export function adapterFolders(args: readonly string[]): string[] {
  return groupsOf(args)
    .filter(({ name }) => name === '--test-adapter-path')
    .flatMap(({ name, words }) => words.filter((word) => word !== name))
    .flatMap((word) => valueOfArgument(word).split(';'))
    .filter(Boolean);
}

export function hasFilter(args: readonly string[]): boolean {
  return args.some((word) => /^--(treenode-)?filter|TestCaseFilter|^NUnit\.Where/i.test(word));
}

/** Each argument less any option's name before it: what might be the path of a file. */
export function valueOfArgument(word: string): string {
  return word.replace(/^(--[\w-]+[:=]|@)/, '');
}
