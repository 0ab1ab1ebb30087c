import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;
/** See test/rig/lost-verdict.ts. */
const retry = { count: 1, condition: /dotnet failed without an error/ };

export default defineConfig({
  test: {
    globalSetup: 'test/rig/run-folder.ts',
    // A scenario spends much of its time waiting for dotnet's servers.
    maxWorkers: availableParallelism() + 1,
    tags: [
      { name: 'quick', description: 'In the sample that npm test runs, which tries each feature once' },
      { name: 'windows', description: "In the Windows tier's sample" },
      { name: 'older-sdks', description: 'In the sample for SDKs 8 and 9' },
    ],
    projects: [
      { test: { name: 'unit', include: ['test/unit/**/*.test.ts'], testTimeout: MINUTE } },
      {
        test: {
          name: 'server',
          include: ['test/server/**/*.test.ts'],
          retry,
          testTimeout: 5 * MINUTE,
          hookTimeout: 5 * MINUTE,
        },
      },
      {
        test: {
          name: 'scenarios',
          include: ['test/scenarios/**/*.test.ts'],
          retry,
          testTimeout: 10 * MINUTE,
          hookTimeout: 10 * MINUTE,
        },
      },
    ],
  },
});
