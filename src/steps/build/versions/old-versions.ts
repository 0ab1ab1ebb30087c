import { posix } from 'node:path';
import type { MovedVersion } from '../../../dotnet/deps-file.js';
import { VERSION_NAMES } from '../../../model/versions.js';
import { escapeRegExp } from '../../../workspace/roots.js';
import type { VersionChange } from './version-properties.js';

/** Microsoft.AspNetCore.Mvc.Testing lists each referenced project here, by its assembly's full name. */
export const TEST_MANIFEST = '/MvcTestingAppManifest.json';

export function withAssemblyName(text: string, { name, from, to }: MovedVersion): string {
  const start = `"${posix.parse(name).name}, Version=`;
  return text.replaceAll(`${start}${from.assembly},`, `${start}${to.assembly},`);
}

/** Tells whether a file holds a version that no longer applies, in UTF-8 or UTF-16. */
export function searchForOldVersions(
  { then, now, libraries }: VersionChange,
  references: readonly MovedVersion[],
): (bytes: Buffer) => boolean {
  const own = VERSION_NAMES.filter((name) => name !== 'VERSIONSUFFIX');
  const old = [
    ...own.map((name) => [then[name], now[name]]),
    ...libraries.map(({ from, to }) => [from, to].map((library) => library.split('/')[1])),
    ...references.flatMap(({ from, to }) => [
      [from.assembly, to.assembly],
      [from.file, to.file],
    ]),
  ].flatMap(([before, after]) => (before && before !== after ? escapeRegExp(before) : []));
  const pattern = new RegExp(`(?<!\\d|\\d\\.)(${[...new Set(old)].join('|')})(?!\\.?\\d)`);
  return (bytes) => {
    const text = bytes.toString('latin1');
    return old.length > 0 && (pattern.test(text) || pattern.test(text.replace(/(?<=[^\0])\0(?=[^\0])/g, '')));
  };
}
