import type { ProjectRecord } from '../model/records.js';
import type { CacheEntry } from './local-store.js';

/** Stands for the solution on whose shelves fetched records wait. No run reads those but the one that fetched them. */
export const ELSEWHERE = '<elsewhere>';

/** A stale project, for which another solution's job may have a record. */
export interface Wish {
  project: string;
  /** The names of the entries that the run has tried. */
  known: string[];
  /** No record says how this solution builds the project. */
  isNew: boolean;
  /** The offers whose files are worth fetching. */
  choose<T extends { record: ProjectRecord }>(offers: readonly T[]): Promise<T[]>;
}

/** Another job's entry, which is now in the cache folder with its blobs. The record has yet to pass the check. */
export interface Loan {
  project: string;
  entry: CacheEntry;
  /** For people, as in "the job that built A.sln". */
  source: string;
}

/** The projects that hit on loans from one source. */
export interface Borrowed {
  source: string;
  projects: string[];
}

/** The jobs that saved other solutions to a remote store. Trouble with the store gives a warning and fewer loans. */
export interface RemoteLenders {
  lend(wishes: readonly Wish[]): Promise<Loan[]>;
}
