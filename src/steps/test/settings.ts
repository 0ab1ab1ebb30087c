import type { Report } from '../../model/report.js';
import type { Shard } from '../../model/shard.js';

/** What to test and how. The rest of a run's settings say how to build. */
export interface TestSettings {
  /** For the test runners, as `dotnet test` takes them. */
  arguments: string[];
  /** By default, `TestResults` beside the solution. */
  resultsDirectory?: string;
  /** How many test projects run at once. By default, one for each core. */
  jobs?: number;
  /** Only these test projects, by path. */
  projects?: string[];
  shard?: Shard;
  /** Runs nothing, and splits the stale test projects into at most this many parts. */
  plan?: number;
}

/** False if the run leaves some tests to other runs. */
export function runsEveryTest(settings: TestSettings | undefined, { testPlan }: Pick<Report, 'testPlan'>): boolean {
  return !settings?.shard && !settings?.projects && !testPlan?.length;
}
