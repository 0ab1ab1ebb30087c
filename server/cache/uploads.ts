import type { IncomingBlob } from '../../src/model/protocol.js';
import { Refusal } from '../refusal.js';
import type { Settings } from '../settings.js';
import type { RepositoryKey } from '../storage/layout.js';
import { formatSize, HOUR } from '../units.js';
import { quotasOf, TIERS, tierOf } from './quotas.js';
import type { Access } from './repositories.js';
import type { Survey } from './survey.js';

/** How long a blob may wait for an entry to name it. */
export const GRACE_MILLISECONDS = HOUR;
const MAX_WAITING_BLOBS = 200_000;

interface Account {
  owner: RepositoryKey;
  /** The size of the waiting blobs, and of those that are still arriving. */
  bytes: number;
  waiting: Map<string, { size: number; storedAt: number }>;
}

/**
 * The blobs that this process has taken and no entry names yet. Eviction spares them, so they are capped here.
 * Each tier of a repository has an account of its own, so that pull requests cannot use up main's.
 */
export class Uploads {
  private readonly accounts = new Map<string, Account>();

  constructor(private readonly settings: Settings) {}

  /** Throws a Refusal, or gives what to call once the blob is stored or has failed. */
  admit(access: Access, { digest, size }: IncomingBlob): (stored: boolean) => void {
    const { settings } = this;
    if (size > settings.maxBlobSize)
      throw new Refusal(
        'too-large',
        `A blob of ${formatSize(size)} is over the server's limit of ${formatSize(settings.maxBlobSize)}.`,
      );
    const tier = tierOf(settings, access);
    const quota = quotasOf(settings)[tier === 'pull requests' ? 'pullRequests' : 'repository'];
    const name = `${access.key} ${tier}`;
    const account = this.accounts.get(name) ?? { owner: access.key, bytes: 0, waiting: new Map() };
    this.accounts.set(name, account);
    const replaced = account.waiting.get(digest)?.size ?? 0;
    if (account.bytes - replaced + size > quota || account.waiting.size >= MAX_WAITING_BLOBS)
      throw new Refusal(
        'no-room',
        `The upload does not fit in the quota of ${formatSize(quota)} for the ${tier} of ${access.repository}.`,
      );
    account.bytes += size;
    return (stored) => {
      if (!stored) account.bytes -= size;
      else {
        forget(account, digest);
        account.waiting.set(digest, { size, storedAt: Date.now() });
      }
    };
  }

  /** An entry names these blobs now, so the quotas on entries take over. */
  release(repository: RepositoryKey, digests: readonly string[]): void {
    for (const account of this.accountsOf(repository)) for (const digest of digests) forget(account, digest);
  }

  isWaiting(repository: RepositoryKey, digest: string): boolean {
    return this.accountsOf(repository).some(({ waiting }) => waiting.has(digest));
  }

  /**
   * Forgets the blobs that were abandoned, and those that a survey begun at `surveyedAt` did not find unnamed:
   * behind a load balancer, their entries are saved through other replicas.
   */
  reconcile({ entries, blobs }: Survey, surveyedAt: number): void {
    const named = new Set(entries.flatMap((entry) => entry.blobs));
    const unnamed = new Set(blobs.flatMap((blob) => (named.has(blob) ? [] : `${blob.owner} ${blob.digest}`)));
    for (const account of this.accounts.values())
      for (const [digest, { storedAt }] of account.waiting) {
        const isSettled = storedAt < surveyedAt && !unnamed.has(`${account.owner} ${digest}`);
        if (isSettled || surveyedAt - storedAt > GRACE_MILLISECONDS) forget(account, digest);
      }
  }

  private accountsOf(repository: RepositoryKey): Account[] {
    return TIERS.flatMap((tier) => this.accounts.get(`${repository} ${tier}`) ?? []);
  }
}

function forget(account: Account, digest: string): void {
  account.bytes -= account.waiting.get(digest)?.size ?? 0;
  account.waiting.delete(digest);
}
