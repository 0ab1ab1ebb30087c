import type { Reason } from '../../../model/reasons.js';
import type { ProjectRecord } from '../../../model/records.js';

export interface GraphNode {
  /** `placed` is settled from the cache; `built`, by an earlier wave of this run. */
  state: 'stale' | 'waiting' | 'placed' | 'built';
  /** The solution can be asked for the project by name. */
  named: boolean;
  reason: Reason;
  dependencies: readonly string[];
  /** The project's record, or for a stale project its last one. */
  record: ProjectRecord | undefined;
  /** The project may have other variants or references than `record` says. */
  reshaped?: boolean;
}

export type Graph = ReadonlyMap<string, GraphNode>;

/** The projects of one MSBuild run, each with its reason. */
export type Wave = Map<string, Reason>;

/** All that `next` leads to, directly or not, nearest first. */
export function closureOf(start: Iterable<string>, next: (project: string) => readonly string[]): Set<string> {
  const found = new Set([...start].flatMap(next));
  for (const project of found) for (const each of next(project)) found.add(each);
  return found;
}
