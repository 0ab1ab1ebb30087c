import { STAGES, type TrackedRecord } from '../model/records.js';
import { hashValue } from '../workspace/hash.js';
import { hashContext } from './context-hash.js';

/** One hash per stage. Records with equal stages stand for the same build. */
export function stagesOf(record: TrackedRecord): Record<string, string> {
  const stages: Record<string, string> = Object.fromEntries(
    STAGES.map((stage) => [stage, hashValue(record.inputs[stage])]),
  );
  const filedUnder = hashContext(record.inputs.context);
  if (filedUnder !== stages.context) Object.assign(stages, { context: filedUnder, values: stages.context });
  if (record.watched?.seen) stages.resolved = hashValue([stages.resolved, record.watched.seen.folders]);
  if ('listings' in record) return { ...stages, items: hashValue([stages.items, record.listings, record.stamps]) };
  if (!('project' in record)) return { ...stages, roots: hashValue(record.roots) };
  return {
    ...stages,
    items: hashValue([record.inputs.items, record.folder]),
    references: hashValue(record.dependencies.map(({ project, inputs }) => [project, inputs])),
    variants: hashValue([record.named, record.variants.map(({ id }) => id)]),
    stamps: hashValue(record.stamps),
    ...(record.rewritten && { rewritten: hashValue(record.rewritten.map(({ path, before }) => [path, before])) }),
    ...(record.tracking && { toolset: hashValue(record.tracking.states) }),
    roots: hashValue(record.boundTo.map((root) => record.roots[root])),
  };
}
