import { hashText } from '../../workspace/hash.js';
import type { CacheEntry, LocalStore } from '../local-store.js';
import type { ServerQuery } from './server-store.js';
import { idOf, WorkingCopy } from './working-copy.js';

/** A shelf's name does not tell its solution, so these are the named owners' entries and those that a server's run marked. */
export function entriesOf(
  store: LocalStore,
  { solutionKey, contextHash }: ServerQuery,
  owners: string[],
): CacheEntry[] {
  const copy = new WorkingCopy(store, hashText(solutionKey));
  const owned = new Set(
    owners.flatMap((owner) => store.entries({ solution: solutionKey, owner })).map(({ directory }) => directory),
  );
  return store
    .allEntries()
    .filter((entry) => entry.context === contextHash && (owned.has(entry.directory) || copy.labelOf(idOf(entry))));
}
