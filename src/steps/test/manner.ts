import type { Refusal } from '../../model/reasons.js';
import type { Environment } from '../../model/settings.js';
import type { TestRunner } from './arguments.js';
import type { TestRun } from './runs.js';

/** Microsoft.Testing.Platform's exit status for a run with no tests. */
export const NO_TESTS_STATUS = 8;

export interface TestCommand {
  args: string[];
  directory: string;
  /** Set for the command besides the user's own variables. */
  variables?: Environment;
  /** A report that futd asks for, and that the user must neither find nor hear of. */
  ownReport?: string | undefined;
  /** Whether a line is about some other file of futd's. It is called once for each line. */
  hides?: (line: string) => boolean;
  /** Whether a run found no test, and if so whether `dotnet test` accepts that. Without it, the exit status is all. */
  emptiness?: ((status: number | null, isCounted: boolean) => { accepted: boolean } | undefined) | undefined;
}

/**
 * All that differs between `futd test` and a wrapped `dotnet test`: how a run is started, and where its results go.
 * Keys, records, watching and the order of the runs are the same for both.
 */
export interface Manner {
  /** The runner's lines are shown as they come, and its summary is stored and shown again with a reused pass. */
  readonly showsDotnetsLines: boolean;
  /** What stands in a key for the command. */
  readonly keyedArguments: readonly string[];
  /** Every test run of the solution, whichever job is to make it. */
  runs(): TestRun[] | Refusal;
  /** `wantsTimes` asks for a report with each test's time, even if the user asks for none. */
  commandFor(run: TestRun, wantsTimes: boolean): TestCommand;
  /** The runner that a run's arguments go to. Undefined if they pass through the other one. */
  runnerOf(run: TestRun): TestRunner | undefined;
  /** `dotnet test` fails if no run found a test, though it accepts any one run that found none. */
  readonly needsSomeTest?: boolean;
  /** The folders that a run may leave results in besides its own. A project's runs then take turns. */
  sharedFolders(run: TestRun): string[];
  /** Why a pass that printed these lines may not be that of the assembly which its key describes. */
  whyOtherAssembly?(run: TestRun, lines: readonly string[]): string | undefined;
  /** Takes a run's results to where the user looks for them. Gives their paths, and the lines with those paths. */
  deliver?(run: TestRun, lines: string[]): { paths: string[]; lines: string[] };
}
