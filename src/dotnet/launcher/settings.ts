import { dirname, toNamespacedPath } from 'node:path';
import type { LauncherPlan, Rule } from './plan.js';

/** What native/settings.c reads: lists of fields, in the order of the structures in native/launcher.h. */
export function launcherSettings({ folder, dotnet, verbs, program, shortcut }: LauncherPlan, launcher: string): Buffer {
  const { unreported = ['', ''], added = {}, forAnyWord = [], forEachWord = [], signs = [], journal } = shortcut ?? {};
  const header = [
    ...[[dotnet], program].map(commandLine),
    ...[dotnet, dirname(dotnet), launcher, folder],
    ...[journal?.folder, journal?.report].map((path = '') => toNamespacedPath(path)),
    ...[journal?.entry ?? '', journal?.call ?? ''],
    ...unreported,
  ];
  const lists = [
    header,
    verbs,
    Object.entries(added).flat(),
    forAnyWord.flatMap(fieldsOf),
    forEachWord.flatMap(fieldsOf),
    signs.flatMap(({ kind, subject, why }) => [kind, subject, withinJson(why)]),
  ];
  const fields = lists.flatMap((list) => [String(list.length), ...list]);
  return Buffer.from(fields.map((field) => `${field}\0`).join(''), 'utf16le');
}

function fieldsOf({ verb = '', word, following = '', action, why = '' }: Rule): string[] {
  return [verb, word, following, action, withinJson(why)];
}

function withinJson(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}

/** Quotes as the C runtime unquotes: backslashes are doubled only before a quote. */
function commandLine(words: readonly string[]): string {
  return words.map((word) => `"${word.replace(/(\\*)("|$)/g, '$1$1$2').replaceAll('"', '\\"')}"`).join(' ');
}
