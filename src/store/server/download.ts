import { isDeepStrictEqual } from 'node:util';
import type { Offer, OfferedEntry } from '../../model/protocol.js';
import { stateRecord } from '../../model/records.js';
import { hashText } from '../../workspace/hash.js';
import { memo } from '../../workspace/memo.js';
import type { Download } from '../remote.js';
import type { Connection } from './connection.js';
import { fetchBlobs } from './fetch-blobs.js';
import type { WorkingCopy } from './working-copy.js';

/** Brings the folder up to date with an offer, fetching only what it lacks. */
export async function takeOffer(connection: Connection, copy: WorkingCopy, offer: Offer): Promise<Download> {
  const labelOf = ({ ref }: OfferedEntry): string => offer.reads.find((scope) => scope.ref === ref)?.label ?? '';
  // An entry of a later format is left to the releases that can read it.
  const offered = offer.entries.filter(({ state }) => stateRecord.safeParse(state).success);
  const news = new Set(
    offered.filter((entry) => !isDeepStrictEqual(copy.read(entry)?.state, stateRecord.parse(entry.state))),
  );
  const hints = offer.hints.filter(({ shelf }) => !copy.hasShelf(shelf)).map(asHint);

  // A run that finds a blob damaged drops the entry. So hashing the blobs of new entries is enough to mend that.
  const suspect = new Set([...news].flatMap(({ state }) => state.blobs));
  const named = new Set(offered.flatMap(({ state }) => state.blobs));
  const blobs = new Set(
    [...named].filter((digest) => (suspect.has(digest) ? !copy.readBlob(digest) : copy.blobSize(digest) === undefined)),
  );
  const records = new Set([...news, ...hints].map(({ state }) => state.record));
  const fetched = await fetchBlobs(connection, copy.store, { blobs, records, large: new Set(offer.large) });

  const shelves = new Map<string, OfferedEntry[]>();
  for (const entry of offered) {
    if (entry.state.blobs.some((digest) => blobs.has(digest) && !fetched.arrived.has(digest))) continue;
    const record = fetched.records.get(entry.state.record);
    if (!news.has(entry)) copy.setLabel(entry, labelOf(entry));
    else if (record) copy.install(entry, record, labelOf(entry));
    else continue;
    memo(shelves, entry.shelf, () => []).push(entry);
  }
  for (const [shelf, entries] of shelves) {
    const names = entries.map(({ name }) => name);
    copy.arrange(
      shelf,
      names,
      entries.some((entry) => news.has(entry)),
    );
  }
  for (const hint of hints) {
    const record = fetched.records.get(hint.state.record);
    if (record) copy.install(hint, record, labelOf(hint));
  }

  const { size } = fetched.damaged;
  if (size > 0)
    return {
      status: 'damaged',
      problem: size > 1 ? `${size} files do not match their digests` : 'a file does not match its digest',
    };
  const nearest = offer.reads.find(({ ref }) => offered.some((entry) => entry.ref === ref));
  return nearest ? { status: 'restored', key: nearest.ref, bytes: fetched.bytes } : { status: 'none' };
}

/** A hint comes without its blobs, so it is filed under a context that no run has. */
function asHint(entry: OfferedEntry): OfferedEntry {
  return { ...entry, name: hashText(`hint ${entry.name}`) + entry.name.slice(16) };
}
