import type { Reason } from '../../../model/reasons.js';
import type { ProjectRecord } from '../../../model/records.js';

export interface GraphNode {
  /** `placed` is settled from the cache; `built`, by an earlier wave of this run. */
  state: 'stale' | 'waiting' | 'placed' | 'built';
  /** The solution can be asked for it by name. */
  named: boolean;
  reason: Reason;
  dependencies: readonly string[];
  /** Its record, or for a stale project its last one. */
  record: ProjectRecord | undefined;
  /** It may have other variants or references than that record says. */
  reshaped?: boolean;
}

export type Graph = ReadonlyMap<string, GraphNode>;

/** The projects of one MSBuild run, each with its reason. */
export type Wave = Map<string, Reason>;

/** All that `next` leads to in one step or more, nearest first. */
export function closureOf(start: Iterable<string>, next: (project: string) => readonly string[]): Set<string> {
  const found = new Set([...start].flatMap(next));
  for (const project of found) for (const each of next(project)) found.add(each);
  return found;
}
