import { createHash } from 'node:crypto';
import { SIGHTS } from '../../../model/sight.js';
import type { Detail } from './details.js';
import { LEVELS, type Level } from './members.js';
import type { Api, ApiType } from './read.js';

/** How much of an assembly a dependant with this sight sees. */
export function levelFor({ friends }: Api, sight: string): Level {
  if (sight === SIGHTS.declarations) return LEVELS.private;
  return friends.some((name) => SIGHTS.of(name) === sight) ? LEVELS.internal : LEVELS.public;
}

/** The types that details mention, in signatures or as `typeof` arguments. Some of the names are no type's. */
export function mentionsIn(details: readonly Detail[]): string[] {
  return details.flatMap((each) => [...each.types, ...(each.arguments ?? [])]);
}

/** Texts may hold any character, so each has its length in front. */
export function textOf(details: readonly Detail[]): string {
  return details.map(({ text }) => `${text.length} ${text}`).join('\n');
}

/** A hash of all that shows at a level: the visible types, and the hidden ones that they are built from. */
export function hashView(api: Api, level: Level, typeLevel = level): string {
  const detailsOf = (type: ApiType): Detail[] => [
    ...type.details,
    ...type.members.flatMap((member) => (member.level <= level ? member.details : [])),
  ];
  // A friend's public struct may have an internal one as a private field.
  const mayBeLent = (type: ApiType): boolean =>
    api.friends.length > 0 && type.isValueType && type.level <= LEVELS.internal;
  const shown = new Set([
    ...[...api.types.values()].filter((type) => type.level <= typeLevel || type.wellKnown || mayBeLent(type)),
    ...mentionsIn(api.details).flatMap((name) => api.types.get(name) ?? []),
  ]);
  const texts = new Map<string, string>();
  for (const type of shown) {
    const details = detailsOf(type);
    texts.set(type.fullName, textOf(details));
    for (const name of [...type.supertypes, ...mentionsIn(details)]) shown.add(api.types.get(name) ?? type);
  }
  const hash = createHash('sha256')
    .update(textOf(api.details))
    .update(JSON.stringify([...api.namespaces].sort()));
  for (const name of [...texts.keys()].sort()) hash.update(`\n${texts.get(name)}`);
  return hash.digest('hex').slice(0, 32);
}
