import fc from 'fast-check';
import { expect, it } from 'vitest';
import { glanceAt, shortcutFor } from '../../src/commands/wrap/shortcut.ts';
import { asksForHelp } from '../../src/dotnet/command-line.ts';
import { SEEDED } from '../rig/damage.ts';
import { calls } from '../rig/random-calls.ts';
import { temporaryFolder } from '../rig/temporary.ts';

// The launcher itself runs only on Windows, and slowly. So its rules are also followed here, for many more calls.
const job = { folder: 'job', added: {}, settings: {} };
const { forAnyWord, forEachWord, signs } = shortcutFor(job);
const compiled = (rules) =>
  rules.map((rule) => ({
    ...rule,
    word: new RegExp(`^${rule.word}`, 's'),
    following: new RegExp(`^${rule.following ?? ''}`, 's'),
  }));
const [anyWord, eachWord] = [forAnyWord, forEachWord].map(compiled);

function verdictOn(verb, args) {
  const fits = (rule, at) =>
    (rule.verb ?? verb) === verb && rule.word.test(args[at]) && rule.following.test(args[at + 1] ?? '--');
  const outcome = ({ why, action, word }, at) => why?.replace('$1', word.exec(args[at])[1]) ?? action;
  for (const rule of anyWord) for (const at of args.keys()) if (fits(rule, at)) return outcome(rule, at);
  let [targets, noted] = [0];
  for (let at = 0; at < args.length; at++) {
    const rule = eachWord.find((each) => fits(each, at));
    if (rule.action === 'stop') break;
    if (rule.action === 'take-two') at++;
    else if (rule.action === 'take') noted ??= rule.why && outcome(rule, at);
    else if (rule.action !== 'target' || ++targets > 1) return outcome(rule, at);
  }
  return noted ?? 'ask';
}

it('leaves a call to dotnet only where Node would, in the same words, and misses few', () => {
  const directory = temporaryFolder({ 'a.rsp': '--no-restore' });
  const tally = { decided: 0, missed: 0 };
  const agrees = ([verb, ...args]) => {
    const expected = asksForHelp(args) ? 'leave-unreported' : glanceAt(verb, args, job, {}, directory).why;
    const verdict = verdictOn(verb, args);
    if (verdict !== 'ask') expect(verdict).toBe(expected);
    if (expected) tally[verdict === 'ask' ? 'missed' : 'decided']++;
  };
  fc.assert(fc.property(calls, agrees), { ...SEEDED, numRuns: SEEDED.numRuns * 20 });
  expect(tally.decided).toBeGreaterThan(tally.missed * 10);
});

it('has only patterns that the launcher can read', () => {
  const readable = /^([()$]|(\[\^?[^\]]+\]|[^\\|{}^[\]()$?*+])[?*+]?)*$/;
  const patterns = [
    ...[...forAnyWord, ...forEachWord].flatMap(({ word, following = '' }) => [word, following]),
    ...signs.filter(({ kind }) => kind === 'target-file').map(({ subject }) => subject),
  ];
  expect(patterns.filter((pattern) => !readable.test(pattern))).toEqual([]);
  expect(['a|b', '\\w', '(ab)+', 'a{2}'].filter((pattern) => readable.test(pattern))).toEqual([]);
});
