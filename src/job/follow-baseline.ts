import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Emit } from '../model/events.js';
import type { RunResult } from '../steps/build/build.js';
import { baselineOwner, compareWithOwnRuns } from '../steps/build/fingerprints.js';
import type { TestSettings } from '../steps/test/settings.js';
import { runsEveryTest } from '../steps/test/settings.js';
import { baselineOnServer, FolderBaseline } from '../store/baselines.js';
import { remove } from '../workspace/files.js';

/** For the command line, which cannot know how its job ends: the run's own success moves the baseline. */
export async function followBaseline(
  result: RunResult,
  tests: TestSettings | undefined,
  emit: Emit,
): Promise<RunResult> {
  const { setup, signal, cache } = result.session;
  const { cacheDirectory, server, environment, readOnly } = setup.settings;
  const owner = baselineOwner(setup);
  const scratch = server && !result.serverFailed ? mkdtempSync(join(tmpdir(), 'futd-')) : undefined;
  try {
    const store =
      server && scratch
        ? await baselineOnServer(scratch, owner, server, environment, signal)
        : new FolderBaseline(cacheDirectory, owner);
    const { report, next } = compareWithOwnRuns(result, await store.read(), runsEveryTest(tests, result.report));
    const problem = next.succeeded && !readOnly && cache.isWritable && (await store.write(next.succeeded));
    if (problem) emit({ type: 'warning', message: `The baseline for affected projects was not saved (${problem}).` });
    return { ...result, report };
  } finally {
    if (scratch) remove(scratch);
  }
}
