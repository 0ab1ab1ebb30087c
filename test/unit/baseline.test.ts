import fc from 'fast-check';
import { expect, it } from 'vitest';
import { baselineOf, compareWithBaseline } from '../../src/store/baseline-comparison.ts';
import { SEEDED } from '../rig/damage.ts';

it('leaves the right version deployed after every job that succeeds, whatever failed or was repeated before', () => {
  const versions = fc.record({ A: fc.constantFrom('1', '2'), B: fc.constantFrom('1', '2', '3') });
  // A job that fails has deployed some of what was listed.
  const job = fc.record({ commit: fc.nat(4), succeeds: fc.boolean(), reaches: fc.subarray(['A', 'B']) });
  const holds = (commits, jobs) => {
    const deployed = {};
    let baseline = baselineOf({});
    for (const { commit, succeeds, reaches } of jobs) {
      const now = commits[commit];
      const { unaffected, next } = compareWithBaseline(now, `c${commit}`, baseline);
      for (const name of succeeds ? ['A', 'B'] : reaches) if (!unaffected.has(name)) deployed[name] = now[name];
      baseline = next[succeeds ? 'succeeded' : 'failed'] ?? baseline;
      if (!succeeds) continue;
      expect(deployed).toEqual({ ...now });
      // Listing everything every time would pass too.
      expect(compareWithBaseline(now, 'next', baseline).unaffected.size).toBe(2);
    }
  };
  fc.assert(fc.property(fc.array(versions, { minLength: 5, maxLength: 5 }), fc.array(job), holds), SEEDED);
});
