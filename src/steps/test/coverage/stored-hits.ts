// What a pass keeps of coverlet's counts, and what they come to when it is reused.
import { posix } from 'node:path';
import type { Session } from '../../session.js';
import type { Assemblies } from '../methods/assemblies.js';
import type { CoverageRecord, Hit, PassRecord, Usage } from '../records.js';
import { coverageRecord, usageRecord } from '../records.js';
import type { TestRun } from '../runs.js';
import type { Measured } from './coverlet.js';
import { anchorsFor, moved, onlyRun, withTodaysLinks } from './hits.js';

/** A usage becomes a clause if the hits could not be moved with it. `libraries` are those that count part by part. */
export function withCoverage(
  usage: Usage | string | undefined,
  { hits, names }: Measured,
  libraries: Iterable<string>,
  assemblies: Assemblies,
): { usage: Usage | string | undefined; coverage: CoverageRecord } {
  const masked = onlyRun(hits).map((hit) => ({ ...hit, source: assemblies.observer.roots.mask(hit.source) }));
  const anchors = typeof usage === 'object' ? anchorsFor(masked, usage, libraries, assemblies) : undefined;
  return typeof anchors === 'string'
    ? { usage: anchors, coverage: { names, hits: masked } }
    : { usage, coverage: { names, hits: masked, anchors } };
}

/** For a pass that stands. */
export function coverageOf(
  pass: PassRecord,
  { target }: TestRun,
  assemblies: Assemblies,
  { cache, roots }: Pick<Session, 'cache' | 'roots'>,
): Measured | undefined {
  if (!pass.coverage) return undefined;
  const stored = cache.readJson(pass.coverage, coverageRecord);
  const today = pass.usage ? moved(stored, cache.readJson(pass.usage, usageRecord), assemblies) : stored.hits;
  const hits = today.map((hit): Hit => ({ ...hit, source: roots.unmask(hit.source) }));
  const symbolsOf = (module: string): Buffer =>
    assemblies.symbolsOf(posix.join(posix.dirname(target.assembly), posix.basename(module)));
  return { names: stored.names, hits: withTodaysLinks(hits, symbolsOf) };
}
