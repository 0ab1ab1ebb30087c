import { posix } from 'node:path';
import type { Report } from '../../model/report.js';
import { memo } from '../../workspace/memo.js';

/** An error, a warning or a failed test. */
export interface Annotation {
  severity: 'error' | 'warning';
  source: 'build' | 'test';
  /** The diagnostic's code, or the test's name. */
  title: string;
  message: string;
  /** Relative to the repository. */
  file?: string;
  line?: number;
  column?: number;
}

/** What one cache did for a run, in plain text. */
export interface CacheUse {
  name: string;
  read: string;
  saved: string;
}

export interface Transfers {
  caches: CacheUse[];
  milliseconds: number;
  /** The cache answered, and had nothing to start from. */
  foundNothing: boolean;
}

export const NO_TRANSFERS: Transfers = { caches: [], milliseconds: 0, foundNothing: false };

/** All that the job summary, the check run and the comment are made from. */
export interface RunView {
  report: Report;
  /** Since the workflow step began, so with cache transfer. */
  milliseconds: number;
  transfers: Transfers;
  /** The runner's number of cores. */
  cores: number;
  annotations: Annotation[];
  /** Tells this job and matrix combination from the others. */
  jobName: string;
  isPullRequest: boolean;
  commit?: string;
  runUrl?: string;
  /** A file's path, appended to this URL, gives the file's address at the commit that was built. */
  filesUrl?: string;
}

export type NameOf = (path: string) => string;

/** Names projects as people do, by file name; by path where two share one. */
export function projectNames({ projects, tests }: Report): NameOf {
  const owners = new Map<string, Set<string>>();
  for (const { path } of [...projects, ...tests]) memo(owners, posix.parse(path).name, () => new Set()).add(path);
  return (path) => {
    const { name } = posix.parse(path);
    return owners.get(name)?.size === 1 ? name : path;
  };
}

export function totalTime(results: readonly { milliseconds?: number }[]): number {
  return results.reduce((sum, { milliseconds = 0 }) => sum + milliseconds, 0);
}
