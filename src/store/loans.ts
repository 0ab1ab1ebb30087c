import type { ProjectRecord } from '../model/records.js';
import type { CacheEntry } from './local-store.js';

/** Stands for the solution on whose shelves fetched records wait. No run reads those but the one that fetched them. */
export const ELSEWHERE = '<elsewhere>';

/** A stale project, for which another solution's job may have a record. */
export interface Wish {
  project: string;
  /** The names of the entries that the run has tried. */
  known: string[];
  /** None of them says how this entry builds the project. */
  isNew: boolean;
  /** Those that are worth fetching the files of. */
  choose<T extends { record: ProjectRecord }>(offers: readonly T[]): T[];
}

/** Another job's entry, which is now in the cache folder with its blobs. It has yet to pass the check. */
export interface Loan {
  project: string;
  entry: CacheEntry;
  /** For people, as in "the job that built A.sln". */
  source: string;
}

/** The jobs that saved other solutions to a remote store. Trouble with it gives a warning and fewer loans. */
export interface RemoteLenders {
  lend(wishes: readonly Wish[]): Promise<Loan[]>;
}
