import { dirname, resolve } from 'node:path';
import type { Environment } from '../model/settings.js';
import { isFile, nearestFile, readText } from '../workspace/files.js';
import { resolvePath } from '../workspace/roots.js';

/** The arguments that MSBuild takes from `Directory.Build.rsp` and from the user's `@file` arguments. */
export function responseArguments(
  entry: string,
  named: readonly string[],
  directory: string,
  environment: Environment,
): string[] {
  const automatic = nearestFile(dirname(entry), 'Directory.Build.rsp');
  const files = new Set([...(automatic ? [automatic] : []), ...named.map((file) => resolve(directory, file))]);
  const words: string[] = [];
  for (const file of files) {
    const expandVariable = (written: string, name: string): string =>
      name.toLowerCase() === 'msbuildthisfiledirectory' ? `${dirname(file)}/` : (environment[name] ?? written);
    const text = (isFile(file) ? readText(file) : '').replace(/^\s*#.*$/gm, '').replace(/%(\w+)%/g, expandVariable);
    for (const word of text.match(/(?:"[^"\n]*"|\S)+/g) ?? []) {
      words.push(word);
      if (word.startsWith('@')) files.add(resolvePath(directory, word.slice(1).replaceAll('"', '')));
    }
  }
  return words;
}
