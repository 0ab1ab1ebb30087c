// Reads a call of dotnet, so that futd can stand in for it. Every argument must be in the tables here: a call with
// any other is left to dotnet, since futd cannot know what that argument would have changed.
import { classifyArguments } from '../dotnet/arguments.js';
import { isSolutionOrProject } from '../dotnet/find-solution.js';

export const VERBS = ['restore', 'build', 'test', 'publish', 'pack'] as const;
export type Verb = (typeof VERBS)[number];

export function isVerb(word: string | undefined): word is Verb {
  return VERBS.some((verb) => verb === word);
}

export interface CallOption {
  /** The long name, with no dashes and in lower case. */
  name: string;
  value: string;
  /** How to give it to dotnet again. */
  words: string[];
  /** Whom it is for: the build and its restore, or the step that follows them. */
  stage: 'build' | 'step';
}

export interface Call {
  verb: Verb;
  /** The solution, project or folder, if one is named. */
  target: string | undefined;
  options: CallOption[];
  /** `--` and all that follows it, which `dotnet test` hands to the tests. */
  rest: string[];
}

/** Why a call is left to dotnet. It names an option at most, never a value. */
export interface LeftToDotnet {
  why: string;
}

/** `maybe` takes only `true` or `false`; `many` takes all up to the next option. */
export type Arity = 'none' | 'one' | 'maybe' | 'many';
type Row = [spellings: string, arity: Arity, verbs: readonly Verb[], stage?: 'step'];

const BUILDERS: readonly Verb[] = ['build', 'test', 'publish', 'pack'];
const RESTORERS: readonly Verb[] = ['restore', 'build', 'publish', 'pack'];

/** dotnet's own options. The first spelling is the name. */
export const OPTIONS: readonly Row[] = [
  ['--configuration -c', 'one', BUILDERS],
  ['--framework -f', 'one', ['build', 'test', 'publish']],
  ['--runtime -r', 'one', VERBS],
  ['--arch -a', 'one', ['restore', 'build', 'test', 'publish']],
  ['--os', 'one', ['restore', 'build', 'test', 'publish']],
  ['--use-current-runtime --ucr', 'maybe', RESTORERS],
  ['--self-contained --sc', 'maybe', ['build', 'publish']],
  ['--no-self-contained', 'none', ['build', 'publish']],
  ['--version-suffix', 'one', ['build', 'publish', 'pack']],
  ['--version', 'one', ['pack']],
  ['--artifacts-path', 'one', VERBS],
  ['--property -p', 'one', VERBS],
  ['--verbosity -v', 'one', VERBS],
  ['--nologo --no-logo', 'none', VERBS],
  ['--disable-build-servers', 'none', VERBS],
  ['--no-restore', 'none', BUILDERS],
  ['--no-incremental', 'none', ['build']],
  ['--output -o', 'one', ['build']],

  ['--source -s', 'one', ['restore']],
  ['--force -f', 'none', ['restore']],
  ['--source', 'one', RESTORERS],
  ['--force', 'none', RESTORERS],
  ...rows('--packages --configfile', 'one', RESTORERS),
  ...rows('--no-cache --no-http-cache --disable-parallel --ignore-failed-sources', 'none', RESTORERS),
  ...rows('--locked-mode --use-lock-file --force-evaluate', 'none', ['restore']),
  ['--lock-file-path', 'one', ['restore']],

  ['--no-build', 'none', ['test', 'publish', 'pack'], 'step'],
  ['--output -o', 'one', ['publish', 'pack'], 'step'],
  ['--serviceable -s', 'none', ['pack'], 'step'],
  ...rows('--include-symbols --include-source', 'none', ['pack'], 'step'),

  ['--settings -s', 'one', ['test'], 'step'],
  ['--logger -l', 'one', ['test'], 'step'],
  ['--environment -e', 'one', ['test'], 'step'],
  ...rows('--project --solution --filter --collect --results-directory --test-adapter-path', 'one', ['test'], 'step'),
  ...rows('--blame-crash-dump-type --blame-hang-dump-type --blame-hang-timeout', 'one', ['test'], 'step'),
  ...rows('--blame --blame-crash --blame-hang --no-ansi --no-progress', 'none', ['test'], 'step'),
  ...rows('--max-parallel-test-modules --ignore-exit-code --timeout --treenode-filter', 'one', ['test'], 'step'),
];
/** Their value is the call's target. */
export const TARGET_OPTIONS: readonly string[] = ['project', 'solution'];
/** Options of Microsoft.Testing.Platform's common extensions, which `dotnet test` hands to each test program. */
export const TEST_EXTENSIONS: readonly string[] = ['coverage', 'coverlet', 'report', 'filter', 'hangdump', 'crashdump'];
const TEST_EXTENSION = new RegExp(`^--(${TEST_EXTENSIONS.join('|')})(-[\\w-]+)?$`);

/** MSBuild's switches that leave a build an ordinary one. A value follows a colon. */
export const SWITCHES: readonly string[] = [
  'p property v verbosity m maxcpucount nr nodereuse nologo low lowpriority ds detailedsummary graph graphbuild',
  'err warnaserror noerr warnnotaserror nowarn warnasmessage bl binarylogger clp consoleloggerparameters',
  'tl terminallogger tlp terminalloggerparameters',
  ...['', ...'0123456789'].map((digit) => `fl${digit} filelogger${digit} flp${digit} fileloggerparameters${digit}`),
].flatMap((names) => names.split(' '));
export const TARGET_SWITCHES: readonly string[] = ['t', 'target'];
const LONG_NAMES: Readonly<Record<string, string>> = { p: 'property', v: 'verbosity', m: 'maxcpucount' };
export const HELP: readonly string[] = ['-h', '--help', '-?', '/?', '/h'];
export const SEVERAL_TARGETS = 'it names more than one solution or project';

/** With one of these, a publish or a pack may write elsewhere than to a folder. `*` and `+` count further letters. */
export const DEPLOYING_PROPERTIES: readonly string[] = [
  'PublishProfile*',
  'WebPublishMethod',
  'DeployOnBuild',
  'PublishUrl',
  'Container+',
];
const DEPLOYS = new RegExp(`^(${DEPLOYING_PROPERTIES.join('|').replace(/[*+]/g, '\\w$&')})$`, 'i');

function rows(names: string, arity: Arity, verbs: readonly Verb[], stage?: 'step'): Row[] {
  return names.split(' ').map((name) => [name, arity, verbs, stage]);
}

export function asksForHelp(args: readonly string[]): boolean {
  return args.some((word) => HELP.includes(word));
}

/** `args` are those after the verb, with response files read in. */
export function readCall(verb: Verb, args: readonly string[]): Call | LeftToDotnet {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  if (end < args.length && verb !== 'test') return notUnderstood('--');
  const call: Call = { verb, target: undefined, options: [], rest: args.slice(end) };
  const pending = args.slice(0, end);
  while (pending.length > 0) {
    const option = takeOption(verb, pending);
    if (option && TARGET_OPTIONS.includes(option.name)) pending.unshift(option.value);
    else if (option) call.options.push(option);
    else {
      const word = pending.shift() ?? '';
      // On Linux a path starts with a slash too.
      const [, unknown] = /^(-[\w-]*|\/\w+(?=:)|@)/.exec(word) ?? [];
      if (unknown) return notUnderstood(unknown);
      if (call.target !== undefined) return { why: SEVERAL_TARGETS };
      call.target = word;
    }
  }
  return call;
}

/** Removes the first option from `pending`, with its values, if it is one that futd knows. */
export function takeOption(verb: Verb, pending: string[]): CallOption | undefined {
  const [word = '', ...following] = pending;
  const [, spelling = '', attached] = /^(--?[\w-]+)(?:[:=](.*))?$/s.exec(word) ?? [];
  const row =
    OPTIONS.find(([spellings, , verbs]) => verbs.includes(verb) && spellings.split(' ').includes(spelling)) ??
    (verb === 'test' && TEST_EXTENSION.test(spelling) ? ([spelling, 'many', [verb], 'step'] satisfies Row) : undefined);
  if (!row) return takeSwitch(pending);

  const [spellings, arity, , stage = 'build'] = row;
  const [long = ''] = spellings.split(' ');
  const taken = attached === undefined ? valuesOf(arity, following) : [];
  if (!taken || (arity === 'none' && attached !== undefined)) return undefined;
  pending.splice(0, 1 + taken.length);
  const values = attached === undefined ? taken : [attached];
  const [name, value] = [long.slice(2), values.join(' ')];
  return { name, value, stage, words: name === 'property' ? [`-p:${value}`] : [long, ...values] };
}

function valuesOf(arity: Arity, following: readonly string[]): string[] | undefined {
  const [next] = following;
  switch (arity) {
    case 'none':
      return [];
    case 'one':
      return next === undefined || next.startsWith('-') ? undefined : [next];
    case 'maybe':
      return next !== undefined && /^(true|false)$/i.test(next) ? [next] : [];
    case 'many': {
      const end = following.findIndex((word) => /^(-|\/\w+:)/.test(word));
      const values = following.slice(0, end < 0 ? undefined : end);
      return values.some(isSolutionOrProject) ? undefined : values;
    }
  }
}

function takeSwitch(pending: string[]): CallOption | undefined {
  const [word = ''] = pending;
  const [, written = '', value = ''] = /^(?:--?|\/)(\w+)(?::(.*))?$/s.exec(word) ?? [];
  const name = written.toLowerCase();
  if (!SWITCHES.includes(name)) return undefined;
  pending.shift();
  return {
    name: Object.hasOwn(LONG_NAMES, name) ? (LONG_NAMES[name] ?? '') : name,
    value,
    stage: 'build',
    words: [word],
  };
}

export function notUnderstood(option: string): LeftToDotnet {
  if (option === '@') return { why: 'futd cannot read its response file' };
  const namesTargets = TARGET_SWITCHES.includes(option.replace(/^[-/]+/, '').toLowerCase());
  return { why: namesTargets ? 'it names its own targets' : `futd does not cache with ${option}` };
}

export function whyDeploys(call: Call): string | undefined {
  const { properties } = classifyArguments(wordsFor('build', call));
  const deploying = properties.find(([name]) => DEPLOYS.test(name));
  return deploying && deploysWith(deploying[0]);
}

export function deploysWith(property: string): string {
  return `with ${property} it may publish to a container or another machine`;
}

export function wordsFor(stage: CallOption['stage'], { options }: Pick<Call, 'options'>): string[] {
  return options.flatMap((option) => (option.stage === stage ? option.words : []));
}

/** The last value of an option; empty for one that takes none. */
export function valueIn({ options }: Pick<Call, 'options'>, name: string): string | undefined {
  return options.findLast((option) => option.name === name)?.value;
}
