import { defineConfig } from 'vitest/config';

// The tests in this folder need tools that .ci/run installs, or take long, so `npm test` leaves them out.
export default defineConfig({
  test: {
    globalSetup: 'test/rig/run-folder.ts',
    include: ['test/tiers/*.test.ts'],
    testTimeout: 10 * 60_000,
    hookTimeout: 10 * 60_000,
  },
});
