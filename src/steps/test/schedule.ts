import type { Reason } from '../../model/reasons.js';
import type { TestKey } from './records.js';

/** Names the first thing in which two keys differ. */
export function explainTestKey(then: TestKey, now: TestKey): Reason | undefined {
  const [before, after] = [new Map(then), new Map(now)];
  const name = [...after.keys(), ...before.keys()].find((each) => before.get(each) !== after.get(each));
  if (name === undefined) return undefined;
  const verb = !before.get(name) ? 'was added' : !after.get(name) ? 'was removed' : 'changed';
  return { code: name.startsWith('the variable ') ? 'VariableChanged' : 'InputChanged', detail: `${name} ${verb}` };
}

export interface Part {
  projects: string[];
  weight: number;
}

/** Deals the heaviest project to the lightest part, and so on. The same weights always give the same parts. */
export function split(weights: ReadonlyMap<string, number>, count: number): Part[] {
  const parts = Array.from({ length: count }, (): Part => ({ projects: [], weight: 0 }));
  for (const [project, weight] of [...weights].sort(([a, x], [b, y]) => y - x || (a < b ? -1 : 1))) {
    const lightest = parts.reduce((best, part) => (part.weight < best.weight ? part : best));
    lightest.projects.push(project);
    lightest.weight += Math.max(1, weight);
  }
  return parts;
}

interface Known {
  history: { milliseconds: number; failedWith?: string } | undefined;
}

/** What failed last time comes first, for early news; then the slowest, so that none starts last. A new test may be either. */
export function byUrgency({ history: a }: Known, { history: b }: Known): number {
  const time = (history: Known['history']): number => history?.milliseconds ?? Number.MAX_SAFE_INTEGER;
  return Number(b?.failedWith !== undefined) - Number(a?.failedWith !== undefined) || time(b) - time(a);
}
