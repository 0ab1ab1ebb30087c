import { DamagedCacheError } from '../../model/errors.js';
import { lentEntries, type OfferedEntry, type Scope, type Subject, WIRE_LIMITS } from '../../model/protocol.js';
import { projectRecord, stateRecord } from '../../model/records.js';
import { hashText } from '../../workspace/hash.js';
import { ELSEWHERE, type Loan, type Wish } from '../loans.js';
import { type LocalStore, parseJson } from '../local-store.js';
import { batchesOf } from './batches.js';
import { type Connection, jsonCall, RefusedError } from './connection.js';
import { type Fetched, fetchBlobs } from './fetch-blobs.js';
import { entriesPath } from './upload.js';
import { WorkingCopy } from './working-copy.js';

const NONE: ReadonlySet<string> = new Set();

/** Fetches other solutions' records of stale projects, and then the files of only those that look like hits. */
export async function borrowFromServer(
  connection: Connection,
  store: LocalStore,
  { subject, reads }: { subject: Subject; reads: readonly Scope[] },
  wishes: readonly Wish[],
): Promise<{ loans: Loan[]; bytes: number }> {
  const { entries, large } = await askForEntries(connection, subject, wishes);
  const records = new Set(entries.map(({ state }) => state.record));
  const first = await fetchBlobs(connection, store, { blobs: NONE, records, large });
  const choices = wishes.map((wish) => {
    const project = hashText(wish.project);
    const offers = entries.flatMap((entry) => {
      const scope = reads.find(({ ref }) => ref === entry.ref);
      const bytes = entry.state.project === project ? first.records.get(entry.state.record) : undefined;
      const record = bytes && projectRecord.safeParse(parseJson(bytes)).data;
      return scope && bytes && record?.project === wish.project ? { entry, scope, bytes, record } : [];
    });
    return wish.choose(offers);
  });
  const chosen = (await Promise.all(choices)).flat();

  const copy = new WorkingCopy(store, hashText(ELSEWHERE));
  const blobs = new Set(chosen.flatMap(({ entry }) => entry.state.blobs).filter((digest) => !copy.readBlob(digest)));
  const second = await fetchBlobs(connection, store, { blobs, records: NONE, large });
  if ([first, second].some(({ damaged }: Fetched) => damaged.size > 0))
    throw new DamagedCacheError('a file does not match its digest');
  const loans = chosen
    .filter(({ entry }) => entry.state.blobs.every((digest) => !blobs.has(digest) || second.arrived.has(digest)))
    .map(({ entry, scope, bytes, record: { project } }): Loan => {
      const shelf = store.shelfName({ solution: ELSEWHERE, owner: project });
      const installed = copy.install({ ...entry, shelf }, bytes, scope.label);
      return { project, entry: installed, source: `another solution's job on ${scope.ref}` };
    });
  return { loans, bytes: first.bytes + second.bytes };
}

async function askForEntries(
  connection: Connection,
  subject: Subject,
  wishes: readonly Wish[],
): Promise<{ entries: OfferedEntry[]; large: Set<string> }> {
  const found = { entries: [] as OfferedEntry[], large: new Set<string>() };
  try {
    for (const batch of batchesOf(wishes, WIRE_LIMITS.projectsPerRequest)) {
      const projects = batch.map(({ project, known }) => ({ project: hashText(project), known }));
      const answer = await connection.json(jsonCall(`${entriesPath(subject)}/lent`, { projects }), lentEntries);
      // An entry of a later format is left to the releases that can read it.
      found.entries.push(...answer.entries.filter(({ state }) => stateRecord.safeParse(state).success));
      for (const digest of answer.large) found.large.add(digest);
    }
  } catch (error) {
    // An older server has no such route.
    if (!(error instanceof RefusedError && error.status === 404)) throw error;
  }
  return found;
}
