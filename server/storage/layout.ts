import { createHash } from 'node:crypto';
import type { Subject } from '../../src/model/protocol.js';

/** docs/server.md describes this format. Later releases must go on reading it. */
export const STORAGE_VERSION = 1;

/** A repository as keys spell it. */
export type RepositoryKey = string & { readonly brand: 'RepositoryKey' };

/** Names are hashed, so that none can leave its folder or mean another on a file system that ignores case. */
export function hashName(name: string): string {
  return createHash('sha256').update(name).digest('hex').slice(0, 32);
}

export function repositoryKeyOf(name: string): RepositoryKey {
  return hashName(name) as RepositoryKey;
}

/** Whose index or blob this is. */
export function ownerOf(key: string): RepositoryKey {
  return key.split('/')[2] as RepositoryKey;
}

const root = `v${STORAGE_VERSION}`;

export const LAYOUT = {
  format: 'futd-server.json',
  servers: `${root}/servers/`,
  tokens: `${root}/tokens/`,
  token: (id: string) => `${LAYOUT.tokens}${id}.json`,
  repository: (repository: RepositoryKey) => `${root}/repositories/${repository}.json`,
  allRuns: `${root}/runs/`,
  runs: (repository: RepositoryKey) => `${LAYOUT.allRuns}${repository}.json`,
  indexes: (repository?: RepositoryKey) => `${root}/indexes/${repository ? `${repository}/` : ''}`,
  refIndexes: (repository: RepositoryKey, ref: string) => `${LAYOUT.indexes(repository)}${hashName(ref)}/`,
  solutionIndexes: (repository: RepositoryKey, ref: string, solution: string) =>
    `${LAYOUT.refIndexes(repository, ref)}${solution}/`,
  index: (repository: RepositoryKey, ref: string, { solution, context }: Subject) =>
    `${LAYOUT.solutionIndexes(repository, ref, solution)}${context}.json`,
  blobs: (repository?: RepositoryKey) => `${root}/blobs/${repository ? `${repository}/` : ''}`,
  blob: (repository: RepositoryKey, digest: string) => `${LAYOUT.blobs(repository)}${digest.slice(0, 2)}/${digest}`,
  removals: (repository?: RepositoryKey) => `${root}/removals/${repository ? `${repository}/` : ''}`,
};
