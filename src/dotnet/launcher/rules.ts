// The tables of ../command-line.ts, as rules for the Windows launcher. They must leave a call to dotnet only where
// `readCall` would, and in its words. Wherever that takes more than a look at two arguments, they ask.
import {
  type Arity,
  HELP,
  notUnderstood,
  OPTIONS,
  SEVERAL_TARGETS,
  SWITCHES,
  TARGET_OPTIONS,
  TARGET_SWITCHES,
  TEST_EXTENSIONS,
  VERBS,
  type Verb,
} from '../command-line.js';
import type { Rule } from './plan.js';

const NAME_LETTER = '[A-Za-z0-9_-]';
const SWITCH_LETTER = '[A-Za-z0-9_]';
const UNKNOWN = { action: 'leave', ...notUnderstood('$1') } as const;

export function rulesForAnyWord(): Rule[] {
  return [
    ...HELP.map((word): Rule => ({ word: `${word.replace('?', '[?]')}$`, action: 'leave-unreported' })),
    { word: '@', action: 'ask' },
    ...VERBS.filter((verb) => verb !== 'test').map((verb) => ({ verb, word: '(--)$', ...UNKNOWN })),
  ];
}

export function rulesForEachWord(): Rule[] {
  const options = OPTIONS.flatMap(([spellings, arity, verbs]) => {
    const rules = spellings.split(' ').flatMap((spelling) => rulesForOption(spelling, arity));
    return verbs.length === VERBS.length ? rules : verbs.flatMap((verb) => rules.map((rule) => ({ verb, ...rule })));
  });
  const extensions = TEST_EXTENSIONS.flatMap((name) => [`--${name}`, `--${name}-${NAME_LETTER}+`])
    .flatMap((spelling) => rulesForOption(spelling, 'many'))
    .map((rule) => ({ verb: 'test', ...rule }));
  const switches = SWITCHES.map(inAnyCase).flatMap((name) =>
    [`--?${name}$`, `--?${name}:`, `/${name}$`, `/${name}:`].map((word): Rule => ({ word, action: 'take' })),
  );
  const targets = TARGET_SWITCHES.flatMap((name) => {
    const [spelling, { why }] = [inAnyCase(name), notUnderstood(`-${name}`)];
    const words = [`-+${spelling}$`, `-+${spelling}[^A-Za-z0-9_-]`, `/${spelling}:`];
    return words.map((word): Rule => ({ word, action: 'leave', why }));
  });
  return [
    { word: '--$', action: 'stop' },
    ...options,
    ...extensions,
    ...switches,
    ...targets,
    { word: `(-${NAME_LETTER}*)`, ...UNKNOWN },
    { word: `(/${SWITCH_LETTER}+):`, ...UNKNOWN },
    { word: '', action: 'target', why: SEVERAL_TARGETS },
  ];
}

/** For a call that sets a property first in an argument. In `name`, `*` and `+` count further letters. */
export function rulesForProperty(verb: Verb, name: string, why: string): Rule[] {
  const assignment = `(${inAnyCase(name).replace(/[*+]/g, `${SWITCH_LETTER}$&`)})=`;
  return ['-p', '/p', '--?property', '/property'].map((option) => ({
    verb,
    word: `${option}:${assignment}`,
    action: 'take',
    why,
  }));
}

function rulesForOption(spelling: string, arity: Arity): Rule[] {
  const [alone, withValue] = [`(${spelling})$`, `(${spelling})[:=]`];
  // Its value is read as the next argument.
  const namesTarget = TARGET_OPTIONS.includes(spelling.slice(2));
  switch (arity) {
    case 'none':
      return [
        { word: alone, action: 'take' },
        { word: withValue, ...UNKNOWN },
      ];
    case 'one':
      return [
        { word: alone, following: '-', ...UNKNOWN },
        { word: alone, action: namesTarget ? 'take' : 'take-two' },
        { word: withValue, action: namesTarget ? 'ask' : 'take' },
      ];
    case 'maybe':
      return [
        ...['true', 'false'].map(
          (value): Rule => ({ word: alone, following: `${inAnyCase(value)}$`, action: 'take-two' }),
        ),
        { word: alone, action: 'take' },
        { word: withValue, action: 'take' },
      ];
    case 'many':
      return [
        { word: alone, following: '-', action: 'take' },
        { word: alone, action: 'ask' },
        { word: withValue, action: 'take' },
      ];
  }
}

function inAnyCase(word: string): string {
  return word.replace(/[a-z]/gi, (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`);
}
