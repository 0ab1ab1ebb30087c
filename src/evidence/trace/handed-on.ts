// What processes leave in the temporary folder is noise, unless it is meant for a later step of the job. That step must
// know the path, so such a path has no random part: each of its names is spelt out in something that the processes read.

import type { Observer } from '../../inputs/observer.js';
import { isInstalledFile } from '../../model/paths.js';
import { isFile } from '../../workspace/files.js';
import type { Footprint } from './footprint.js';
import { Places } from './places.js';
import { textsIn } from './texts.js';

/** Words, and then the ending of a document. */
const DOCUMENT = /^[A-Za-z][\w./-]*\.(xml|json|txt|html?|trx|csv|md|ya?ml|info|sql|zip)$/;
/** A name with no run of this kind is worth searching for. */
const RANDOM = /[0-9a-f]{12}/i;
const MOST_SEARCHED = 100;

/** Such a file, if the processes left one. `given` is what they were told besides the files that they read. */
export function fileHandedOn(footprint: Footprint, given: readonly string[], observer: Observer): string | undefined {
  const { roots } = observer;
  const places = new Places(observer);
  const left = [...footprint.written]
    .flatMap((file) => {
      const below = places.belowTemporary(roots.store(file)) ?? '';
      return DOCUMENT.test(below) && !RANDOM.test(below) && isFile(file)
        ? { path: roots.store(file), names: below.split('/') }
        : [];
    })
    .sort((a, b) => a.names.length - b.names.length)
    .slice(0, MOST_SEARCHED);
  const unspelt = new Set(left.flatMap(({ names }) => names));
  const search = (text: string): void => {
    for (const name of unspelt) if (text.includes(name)) unspelt.delete(name);
  };
  const read = [...footprint.read]
    .map((file) => roots.store(file))
    .filter((path) => !footprint.written.has(roots.locate(path)));
  const isOwn = (path: string): boolean =>
    places.of(path) === 'workspace' && !isInstalledFile(observer.contentsOf(path));
  for (const text of given) search(text);
  for (const path of left.length > 0 ? read.filter(isOwn) : [])
    for (const text of textsIn(path, observer)) search(text);
  return left.find(({ names }) => names.every((name) => !unspelt.has(name)))?.path;
}
