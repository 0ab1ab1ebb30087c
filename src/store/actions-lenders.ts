import { basename, join } from 'node:path';
import { messageOf } from '../model/errors.js';
import { projectRecord } from '../model/records.js';
import type { Environment } from '../model/settings.js';
import { ActionsCache } from './actions-cache.js';
import { describeOrigin, isPullRequest, originOfKey, plainKey } from './actions-policy.js';
import { Catalogue, type Listing } from './catalogue.js';
import { ELSEWHERE, type Loan, type Wish } from './loans.js';
import { LocalStore } from './local-store.js';
import { seriesOf } from './superseded.js';

/** A snapshot comes whole, so a run fetches few. */
const MOST_SNAPSHOTS = 3;
/** A cautious guess, for fetching and unpacking: 20 MiB a second. */
const BYTES_PER_MILLISECOND = (20 * 1024 ** 2) / 1000;
/** A build costs about this much more than its projects' recorded times, to start MSBuild or the compiler. */
const START_MILLISECONDS = 1000;

/** Within the action's folder, where other jobs' snapshots are unpacked. */
export const LENDERS_FOLDER = 'lenders';

export interface Borrower {
  /** The action's folder, which holds the job's own snapshot. */
  directory: string;
  worker: string;
  context: string;
  /** The start of the keys of the snapshots that the run's own look-up chose among. */
  ownKeys: string;
  /** The key of the snapshot that the run began with. */
  startedFrom: string | undefined;
  environment: Environment;
}

/** Lends from the snapshots that other solutions' jobs saved in the Actions cache. */
export class ActionsLenders {
  private listings: Listing[] | undefined;
  /** By the listed key. Undefined for a snapshot that has gone. */
  private readonly fetched = new Map<string, { key: string; store: LocalStore } | undefined>();
  private readonly folder: string;
  private readonly own: LocalStore;

  constructor(private readonly run: Borrower) {
    this.folder = join(run.directory, LENDERS_FOLDER, run.context);
    this.own = new LocalStore(new ActionsCache(run.directory, run.worker).snapshot);
  }

  async lend(wishes: readonly Wish[], warn: (message: string) => void): Promise<Loan[]> {
    const loans: Loan[] = [];
    try {
      this.listings ??= await this.readCatalogues();
      let left = wishes;
      for (const listing of this.byPromise(this.listings, wishes)) {
        if (!this.fetched.has(listing.key) && !this.isWorthFetching(listing, left)) continue;
        const lent = await this.take(listing, left);
        loans.push(...lent);
        // For a new project, what was lent may be only the nearest miss.
        const served = new Set(lent.map(({ project }) => project));
        left = left.flatMap((wish) => {
          if (!served.has(wish.project)) return wish;
          const known = [...wish.known, listing.projects[wish.project]?.name ?? ''];
          return wish.isNew ? { ...wish, known, isNew: false } : [];
        });
      }
    } catch (error) {
      this.listings = [];
      warn(`Other solutions' records in the Actions cache cannot be read (${messageOf(error)}).`);
    }
    return loans;
  }

  /** The pull request's own come first. Snapshots that the run's own look-up passed over are left out. */
  private async readCatalogues(): Promise<Listing[]> {
    const { worker, context, environment, ownKeys } = this.run;
    const kinds = isPullRequest(environment) ? [true, false] : [false];
    const parts = await Promise.all(kinds.map((kind) => new Catalogue(this.folder, worker, context, kind).read()));
    const problem = parts.find((part) => part.problem)?.problem;
    if (problem) throw new Error(problem);
    return parts.flatMap(({ listings }) => listings).filter(({ key }) => !plainKey(key).startsWith(ownKeys));
  }

  /** Snapshots of this very commit first, and then those that may save most. */
  private byPromise(listings: readonly Listing[], wishes: readonly Wish[]): Listing[] {
    return listings
      .map((listing) => ({ listing, current: Number(this.isCurrent(listing)), gain: this.gainFrom(listing, wishes) }))
      .sort((a, b) => b.current - a.current || b.gain - a.gain)
      .map(({ listing }) => listing);
  }

  private isWorthFetching(listing: Listing, wishes: readonly Wish[]): boolean {
    return this.fetched.size < MOST_SNAPSHOTS && this.gainFrom(listing, wishes) * BYTES_PER_MILLISECOND > listing.bytes;
  }

  /** The time that a snapshot saves if all of its new records hit. */
  private gainFrom(listing: Listing, wishes: readonly Wish[]): number {
    const isAhead = this.isAhead(listing);
    const times = wishes.flatMap(({ project, known, isNew }) => {
      const listed = listing.projects[project];
      return listed && !known.includes(listed.name) && (isNew || isAhead) ? listed.milliseconds : [];
    });
    return times.length > 0 ? times.reduce((sum, each) => sum + each, START_MILLISECONDS) : 0;
  }

  private isCurrent({ key }: Listing): boolean {
    const { commit } = originOfKey(key);
    return Boolean(commit && this.run.environment.GITHUB_SHA?.startsWith(commit));
  }

  /** Whether a listing's job may have built a change that this job's snapshot has not seen. */
  private isAhead(listing: Listing): boolean {
    const [theirs, own] = [originOfKey(listing.key), originOfKey(this.run.startedFrom ?? '')];
    return this.isCurrent(listing) || (theirs.commit !== own.commit && theirs.time >= own.time);
  }

  private async take({ key, solution }: Listing, wishes: readonly Wish[]): Promise<Loan[]> {
    if (!this.fetched.has(key)) this.fetched.set(key, await this.download(key));
    const snapshot = this.fetched.get(key);
    if (!snapshot) return [];
    const { store } = snapshot;
    const source = `the job that built ${solution}${describeOrigin(snapshot.key)}`;
    const loans = wishes.map(async ({ project, known, choose }) => {
      const offers = store.entries({ solution, owner: project }).flatMap((entry) => {
        if (entry.context !== this.run.context || known.includes(basename(entry.directory))) return [];
        const record = projectRecord.safeParse(store.readRecord(entry)).data;
        return record ? { entry, record } : [];
      });
      return (await choose(offers)).map(({ entry }) => {
        for (const digest of store.readState(entry).blobs) this.own.writeBlob(digest, store.readBlob(digest));
        return { project, source, entry: this.own.copy(entry, { solution: ELSEWHERE, owner: project }) };
      });
    });
    return (await Promise.all(loans)).flat();
  }

  /** The job may have saved a newer snapshot since this one was listed, and deleted this one. */
  private async download(key: string): Promise<{ key: string; store: LocalStore } | undefined> {
    const archive = new ActionsCache(join(this.folder, String(this.fetched.size)), this.run.worker);
    const download = await archive.download([key, seriesOf(key) ?? key]);
    if ('problem' in download) throw new Error(download.problem);
    return download.status === 'restored' ? { key: download.key, store: new LocalStore(archive.snapshot) } : undefined;
  }
}
