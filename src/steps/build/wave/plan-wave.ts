// Chooses the projects of the next wave. A project whose dependency is stale is not yet stale itself: it is waiting,
// and may still hit if the dependency's API comes out unchanged. Waiting costs a further MSBuild run, so it must pay.

import { memo } from '../../../workspace/memo.js';
import type { Graph, GraphNode, Wave } from '../graph/graph.js';
import { closureOf } from '../graph/graph.js';
import { lacksVariant } from '../graph/project-check.js';
import { planRequests, type Requests } from './plan-requests.js';

/** Roughly what starting MSBuild and evaluating the references costs. */
const WAVE_MILLISECONDS = 3_000;

/**
 * The stale projects that should build now. One that needs waiting projects goes now, with them, only if
 * they are quicker to build than a further wave.
 */
export function firstChoice(graph: Graph, includeWaiting: boolean): Wave {
  const inState = (...states: string[]): [string, GraphNode][] =>
    [...graph].filter(([, { state }]) => states.includes(state));
  const isUntracked = (node: GraphNode | undefined): boolean =>
    node?.state === 'stale' && (node.record?.unusable?.code === 'Uncacheable' || node.record?.watched !== undefined);
  const anyToWaitFor = [...graph.values()].some((node) => node.state === 'waiting' || isUntracked(node));
  const shouldWait = (project: string): boolean => {
    const below = [...closureOf([project], (each) => graph.get(each)?.dependencies ?? [])].map((each) =>
      graph.get(each),
    );
    // An untracked task may write this project's inputs, which can be judged and recorded only once it has run.
    if (below.some(isUntracked) && !isUntracked(graph.get(project))) return true;
    const waiting = below.filter((node) => node?.state === 'waiting');
    // A traversal would take all the waiting projects along, and gains nothing by going early.
    if (waiting.length > 0 && graph.get(project)?.record?.traversal) return true;
    return waiting.reduce((sum, node) => sum + (node?.record?.milliseconds ?? 0), 0) >= WAVE_MILLISECONDS;
  };
  const ready = inState('stale').filter(([project]) => !anyToWaitFor || !shouldWait(project));
  // With nothing ready, the waiting projects wait for each other.
  const chosen = includeWaiting || ready.length === 0 ? inState('stale', 'waiting') : ready;
  return new Map(chosen.map(([project, { reason }]) => [project, reason]));
}

/** Adds the projects without which MSBuild would not build `chosen` as it does in a full build. */
export function completeWave(chosen: Wave, graph: Graph, hasDriver = false): Wave {
  const wave = new Map(chosen);
  const dependants = new Map<string, string[]>();
  for (const [project, node] of graph)
    for (const each of node.dependencies) memo(dependants, each, () => []).push(project);
  const below = (projects: Iterable<string>): Set<string> =>
    closureOf(projects, (each) => graph.get(each)?.dependencies ?? []);
  const above = (projects: Iterable<string>): Set<string> => closureOf(projects, (each) => dependants.get(each) ?? []);
  const join = (project: string, detail: string): void => {
    const node = graph.get(project);
    if (!node || wave.has(project)) return;
    wave.set(project, node.state === 'stale' ? node.reason : { code: 'NeededInWave', detail });
  };

  for (let size = -1; size !== wave.size; ) {
    size = wave.size;
    const [needed, affected] = [below(wave.keys()), above(wave.keys())];
    for (const project of needed) {
      const node = graph.get(project);
      if (node?.state === 'stale' || node?.state === 'waiting' || affected.has(project)) {
        join(project, 'a dependant that is being built needs it, and it depends on another that is');
      } else if (node?.record?.buildsWithDependants) {
        join(project, 'a dependant is being built, and gets the right files only if this is built with it');
      }
    }
    for (const project of affected)
      if (graph.get(project)?.state === 'built') join(project, 'a dependency is being built again');
    const requests: Requests = hasDriver ? planRequests(wave, graph) : new Map();
    for (const project of [...wave.keys()])
      joinForVariants(project, wave, graph, dependants.get(project) ?? [], requests, join);

    const askedFor = [...wave.keys()].filter((project) => graph.get(project)?.named || requests.has(project));
    const closure = new Set([...askedFor, ...below(askedFor)]);
    const orphan = [...wave.keys()].find((project) => !closure.has(project) && nameFor(project));
    if (orphan) join(nameFor(orphan) ?? '', `${orphan} can be built only through a project that refers to it`);
  }
  return wave;

  function nameFor(project: string): string | undefined {
    const candidates = [...above([project])].filter((each) => graph.get(each)?.named);
    return candidates.find((each) => graph.get(each)?.state === 'stale') ?? candidates[0];
  }
}

/** A project is recorded whole, so every variant that anyone needs must be built in the same wave. */
function joinForVariants(
  project: string,
  wave: Wave,
  graph: Graph,
  dependants: string[],
  requests: Requests,
  join: (project: string, detail: string) => void,
): void {
  const node = graph.get(project);
  for (const dependency of node?.record?.dependencies ?? []) {
    const other = graph.get(dependency.project)?.record;
    if (other && lacksVariant(other, dependency))
      join(dependency.project, `${project} needs it built with other properties`);
  }
  // With no record the project's variants are unknown. A variant that turns out missing costs a further wave.
  if (!node?.record) return;
  const needsOf = (dependant: string): string[] =>
    graph.get(dependant)?.record?.dependencies.find((each) => each.project === project)?.variants ?? [];
  const covered = new Set([
    ...node.record.variants.filter(({ named }) => named && node.named).map(({ id }) => id),
    ...(requests.get(project)?.keys() ?? []),
    ...dependants.filter((each) => wave.has(each)).flatMap(needsOf),
  ]);
  for (const dependant of dependants) {
    if (needsOf(dependant).every((variant) => covered.has(variant))) continue;
    join(dependant, `${project} is stale, and is built with the properties that this needs only through it`);
    for (const variant of needsOf(dependant)) covered.add(variant);
  }
}
