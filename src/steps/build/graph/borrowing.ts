import { basename } from 'node:path';
import type { Today } from '../../../inputs/check.js';
import { type ProjectRecord, TIES } from '../../../model/records.js';
import type { Cache } from '../../../store/cache.js';
import type { Borrowed, RemoteLenders, Wish } from '../../../store/loans.js';
import { memo, sortedSet } from '../../../workspace/memo.js';
import { suitsEntry } from './candidates.js';
import type { Graph } from './graph.js';
import { checkOwnInputs } from './project-check.js';

/** Asks other machines' jobs for records, but only once a project is stale, so that a full hit costs nothing more. */
export class Borrowing {
  private readonly asked = new Set<string>();

  constructor(
    private readonly cache: Cache,
    private lenders: RemoteLenders | undefined,
  ) {}

  /** Says whether there are new records to check. */
  async fetchFor(open: Graph, today: Today): Promise<boolean> {
    const { cache, asked, lenders } = this;
    if (!lenders) return false;
    const wishes = [...open].flatMap(([project, { state, record }]): Wish[] => {
      if (state !== 'stale' || asked.has(project) || (record && !mayBeShared(record))) return [];
      asked.add(project);
      const known = cache.entriesFor(project).map(({ directory }) => basename(directory));
      return [{ project, known, isNew: !record, choose: async (offers) => worthFetching(offers, !record, today) }];
    });
    if (wishes.length === 0) return false;
    const loans = await lenders.lend(wishes);
    // What turns stale from here on does so behind a change that no other job has built.
    if (loans.length === 0) this.lenders = undefined;
    cache.accept(loans);
    return loans.length > 0;
  }
}

/** The projects that hit on other jobs' records, by where those records came from. */
export function loansUsedBy({ usedLoans }: Cache): Borrowed[] {
  const sources = new Map<string, string[]>();
  for (const { source, project } of usedLoans) memo(sources, source, () => []).push(project);
  return [...sources].map(([source, projects]) => ({ source, projects: sortedSet(projects) }));
}

function mayBeShared({ unusable, inputs }: ProjectRecord): boolean {
  const isTied = [...inputs.msbuild, ...inputs.items].some(
    ([kind, name]) => kind === 'solution' && name.startsWith(TIES.entry),
  );
  return !unusable && !isTied;
}

/** Only a forecast: the check decides. For a new project, even a record that misses may allow a direct compile. */
function worthFetching<T extends { record: ProjectRecord }>(offers: readonly T[], isNew: boolean, today: Today): T[] {
  // The names of the SDK's variables are among the files that have not been fetched.
  const withoutFiles: Today = { ...today, variableNames: () => new Set() };
  try {
    const suiting = offers.filter(({ record }) => suitsEntry(record, today.observer));
    const current = suiting.filter(({ record }) => !checkOwnInputs(record, withoutFiles));
    return current.length === 0 && isNew ? suiting.slice(0, 1) : current;
  } catch {
    // The check would meet the same trouble in measuring, and have the project built.
    return [];
  }
}
