import * as z from 'zod/mini';
import type { Scope } from '../../src/model/protocol.js';
import type { Member } from '../auth/identity.js';
import { Refusal } from '../refusal.js';
import type { Documents } from '../storage/documents.js';
import { hashName, LAYOUT, type RepositoryKey, repositoryKeyOf, STORAGE_VERSION } from '../storage/layout.js';

const repositoryFile = z.object({
  version: z.literal(STORAGE_VERSION),
  name: z.string(),
  /** GitHub's id, from the first OIDC token. A name can pass to a stranger; an id cannot. */
  id: z.optional(z.string()),
  /** When the whole repository, and since then each ref, was last purged. */
  purgedAt: z.number(),
  purgedRefs: z.record(z.string(), z.number()),
});
type RepositoryFile = z.infer<typeof repositoryFile>;

/** What a member may do with its repository's cache. */
export interface Access extends Member {
  key: RepositoryKey;
  /** The member's own ref, its base, the default branch. Nothing is ever read from a less trusted ref. */
  reads: Scope[];
  label: string;
}

const blank = (name: string): RepositoryFile => ({ version: STORAGE_VERSION, name, purgedAt: 0, purgedRefs: {} });

export class Repositories {
  constructor(private readonly documents: Documents) {}

  async accessOf(member: Member, defaultRef: string): Promise<Access> {
    const { repository: name, repositoryId: id, ref, base, readOnly } = member;
    const key = repositoryKeyOf(name);
    let file = (await this.documents.read(LAYOUT.repository(key), repositoryFile)) ?? blank(name);
    if (id && !file.id) {
      await this.documents.update(LAYOUT.repository(key), repositoryFile, (current = blank(name)) => {
        file = { ...current, id: current.id ?? id };
        return current.id ? undefined : file;
      });
    }
    if (id && file.id !== id)
      throw new Refusal(
        'forbidden',
        `The cache of ${name} belongs to another repository of that name. An administrator can purge it.`,
      );

    const labelOf = (each: string, ...more: string[]): string =>
      hashName(JSON.stringify([name, each, file.purgedAt, file.purgedRefs[each] ?? 0, ...more]));
    const refs = new Set([ref, base ?? defaultRef, defaultRef]);
    return {
      ...member,
      key,
      reads: [...refs].map((each) => ({ ref: each, label: labelOf(each) })),
      // What a reader builds must not pass for its ref's own in a cache folder that it shares with a writer.
      label: readOnly ? labelOf(ref, readOnly) : labelOf(ref),
    };
  }

  /** Changes the labels, which disowns every entry that has an old one, on the server and on clients. */
  markPurged(name: string, ref: string | undefined): Promise<void> {
    return this.documents.update(LAYOUT.repository(repositoryKeyOf(name)), repositoryFile, (file = blank(name)) =>
      ref
        ? { ...file, purgedRefs: { ...file.purgedRefs, [ref]: Date.now() } }
        : { ...blank(name), purgedAt: Date.now() },
    );
  }
}
