// With no solution to filter, a wave asks MSBuild for references through a driver project. They must get the global
// properties that their dependants would give them, so the records say what those are. That holds only while the
// records still describe every project from the entry down to the reference.
import type { VariantRequest } from '../model/records.js';
import { memo } from '../workspace/memo.js';
import type { Graph, GraphNode, Wave } from './plan-wave.js';

/** For each project, its variants by id. */
export type Requests = Map<string, Map<string, VariantRequest>>;

/** The variants of a wave's unnamed projects that dependants outside it need, and that a driver can ask for. */
export function planRequests(wave: Wave, graph: Graph): Requests {
  const requests: Requests = new Map();
  const included = new Set([...graph].flatMap(([project, { named }]) => (named ? project : [])));
  for (const dependant of included) {
    const node = graph.get(dependant);
    if (!node?.record || node.reshaped || node.record.traversal?.prepares) continue;
    for (const { project, variants } of node.record.dependencies) {
      if (variants.length === 0) continue;
      included.add(project);
      if (wave.has(dependant) || !wave.has(project)) continue;
      for (const { id, request } of variantsToAskOf(graph.get(project)))
        if (request && variants.includes(id)) memo(requests, project, () => new Map()).set(id, request);
    }
  }
  return requests;
}

function variantsToAskOf(node: GraphNode | undefined): { id: string; request?: VariantRequest }[] {
  return node?.record && !node.reshaped && !node.record.buildsWithDependants ? node.record.variants : [];
}
