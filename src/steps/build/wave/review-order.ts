// A traversal may build a project that uses another's outputs with no reference to it, and rely on its order for that.
// In a wave the placed outputs are there from the start, so a wrong order would pass where a clean build fails.

import type { Activity, Instance } from '../../../evidence/log/activity.js';
import { isTraversal } from '../../../evidence/traversal.js';
import type { Reason } from '../../../model/reasons.js';
import { memo } from '../../../workspace/memo.js';
import type { Session } from '../../session.js';
import { closureOf } from '../graph/graph.js';

/** The projects that used outputs which a clean build would not have made yet, and the projects that make those. */
export function usedOutOfTurn({ instances }: Activity, settled: Session['settled']): Map<string, Reason> {
  const again = new Map<string, Reason>();
  if (!instances.some((each) => !each.commandLine.isSolution && isTraversal(each))) return again;
  const referencesOf = (project: string): string[] =>
    settled.get(project)?.dependencies.flatMap(({ project, variants }) => (variants.length > 0 ? project : [])) ?? [];
  const askedBy = (time: number): Set<string> => {
    const asked = instances.flatMap(({ project, startedAt }) => (startedAt <= time ? project : []));
    return new Set([...asked, ...closureOf(asked, referencesOf)]);
  };

  const known = new Map<number, Set<string>>();
  for (const reader of instances) {
    const { project, builtAt } = reader;
    if (builtAt === undefined) continue;
    for (const makers of makersFor(reader, settled)) {
      const earlier = memo(known, builtAt, () => askedBy(builtAt));
      const [maker] = makers;
      if (maker === undefined || makers.some((each) => earlier.has(each))) continue;
      const reason: Reason = { code: 'NeededInWave', detail: `${project} uses ${maker} before that is built` };
      again.set(project, reason).set(maker, reason);
    }
  }
  return again;
}

/** For each thing that an instance takes from settled projects, the projects that make it. */
function makersFor({ project, stoodIn, effects }: Instance, settled: Session['settled']): string[][] {
  if (stoodIn)
    return settled.get(project)?.dependencies.flatMap((each) => (each.variants.length ? [] : [[each.project]])) ?? [];
  const read = [
    ...Object.values(effects.reads).flatMap((paths) => [...paths]),
    ...effects.copies.map(({ from }) => from),
  ];
  return read.map((path) => settled.claimsOn(path).map((claim) => claim.project)).filter(({ length }) => length > 0);
}
