import { afterAll, beforeAll, vi } from 'vitest';
import { DUMMY_AWS } from './dummy-aws.ts';
import { useMoto } from './moto.ts';

/** An S3 server for the tests of one file: moto, or in its tier SeaweedFS. */
export function useBuckets() {
  beforeAll(() => {
    for (const [name, value] of Object.entries(DUMMY_AWS)) vi.stubEnv(name, value);
    return () => vi.unstubAllEnvs();
  });
  if (process.env.FUTD_TEST_BUCKETS !== 'seaweedfs') return useMoto();
  const buckets = { present: true, isReal: true };
  beforeAll(async () => {
    const { startSeaweedFs } = await import('../tiers/seaweedfs.ts');
    Object.assign(buckets, await startSeaweedFs());
  });
  afterAll(() => buckets.stop?.());
  return buckets;
}
