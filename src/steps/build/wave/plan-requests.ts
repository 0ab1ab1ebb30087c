// With no solution to filter, a wave asks MSBuild for references through a driver project. They must get the global
// properties that their dependants would give them, so the records say what those properties are. That holds only while
// the records still describe every project from the entry down to the reference.
import { type ProjectRecord, shapesItsProjects, type VariantRequest } from '../../../model/records.js';
import { memo } from '../../../workspace/memo.js';
import type { Graph, GraphNode, Wave } from '../graph/graph.js';
import { neededVariants, variantsAskedFor } from '../graph/needed.js';

/** For each project, its variants by id. */
export type Requests = Map<string, Map<string, VariantRequest>>;

/** The variants of a wave's unnamed projects that dependants outside the wave need, and that a driver can ask for. */
export function planRequests(wave: Wave, graph: Graph): Requests {
  const requests: Requests = new Map();
  const named = [...graph].flatMap(([project, { named }]) => (named ? project : []));
  const needed = neededVariants(new Set(named), (project) => graph.get(project)?.record);
  const included = new Set(named);
  for (const dependant of included) {
    const node = graph.get(dependant);
    if (!node?.record || node.reshaped || mustBeAsked(node.record, graph)) continue;
    for (const dependency of node.record.dependencies) {
      const { project } = dependency;
      const variants = variantsAskedFor(dependency, node.record, needed.get(dependant) ?? new Set());
      if (variants.length === 0) continue;
      included.add(project);
      if (wave.has(dependant) || !wave.has(project)) continue;
      for (const { id, request } of variantsToAskOf(graph.get(project)))
        if (request && variants.includes(id)) memo(requests, project, () => new Map()).set(id, request);
    }
  }
  return requests;
}

/** A traversal whose projects can be built only through it. */
function mustBeAsked({ traversal, dependencies }: ProjectRecord, graph: Graph): boolean {
  const oneReachesOut = dependencies.some(({ project }) => graph.get(project)?.record?.reachesOut);
  return traversal !== undefined && shapesItsProjects(traversal, oneReachesOut);
}

function variantsToAskOf(node: GraphNode | undefined): ProjectRecord['variants'] {
  if (!node?.record || node.reshaped) return [];
  const { buildsWithDependants, unusable, variants } = node.record;
  // An input that changed during the project's last build may be written by a dependant, which must run first.
  return buildsWithDependants || unusable?.code === 'NotRecorded' ? [] : variants;
}
