import { mkdirSync, writeFileSync } from 'node:fs';
import { LIMITS } from '../../model/limits.js';
import { rootOf } from '../../model/paths.js';
import type { TestFailure, TestResult } from '../../model/report.js';
import { isFile, readText, remove, statOf } from '../../workspace/files.js';
import { type Roots, withSlashes } from '../../workspace/roots.js';
import type { Session } from '../session.js';
import type { Appended } from './appended.js';
import { appendedTo, appendForRunner, ownRunnerFiles } from './appended.js';
import { countOf } from './counts.js';
import type { WantedEvents } from './event-folder.js';
import type { TestCommand } from './manner.js';
import { countsIn, isSummary, namesSkippedTest, pathEnding } from './runner-output.js';
import type { TestRun } from './runs.js';
import type { Trx, TrxFailure } from './trx.js';
import { parseTrx } from './trx.js';
import type { WatchedRun, Watching } from './watch.js';
import { runWatched } from './watch.js';

/** One test run that was made. */
export interface Execution extends WatchedRun {
  milliseconds: number;
  /** The runner's own lines, and those that may name a file. */
  lines: string[];
  /** What was printed, and has yet to be shown. */
  unshown: string[];
  appended: Appended;
}

export interface Verdict extends Pick<TestResult, 'counts' | 'failures' | 'error'> {
  outcome: 'passed' | 'failed';
  /** Set if the run found no test. VSTest accepts that, and the platform does not. */
  empty?: { accepted: boolean } | undefined;
  times?: Trx['times'] | undefined;
}

const LISTED_FAILURES = 50;
const MESSAGE_CHARACTERS = 4_000;
/** Tests may print without end. Past these limits, lines from the middle are dropped, and output is shown as it comes. */
const KEPT_LINES = 10_000;
const HELD_CHARACTERS = 16_000_000;

/** With `streams`, the runner's lines are shown as they come. */
export async function execute(
  run: TestRun,
  command: TestCommand,
  { streams, ...how }: { streams: boolean; watching: Watching; methods: WantedEvents['methods'] },
  session: Session,
): Promise<Execution> {
  const { settings } = session.setup;
  const [lines, unshown] = [[] as string[], [] as string[]];
  // The user's own variables: what tunes a build must not change how tests run.
  const given = { ...settings.environment, ...command.variables };
  const runnerFiles = ownRunnerFiles(given, session.scratch);
  let held = 0;
  const clear = (): void => {
    remove(run.results);
    mkdirSync(run.results, { recursive: true });
    for (const file of Object.values(runnerFiles)) writeFileSync(file, '');
    lines.length = unshown.length = held = 0;
  };
  const onLine = (line: string): void => {
    if ((command.ownReport && line.includes(command.ownReport)) || command.hides?.(line)) return;
    if ((isSummary(line) || namesSkippedTest(line) || pathEnding(line)) && lines.push(line) > 2 * KEPT_LINES)
      lines.splice(KEPT_LINES / 2, KEPT_LINES);
    unshown.push(line);
    held += line.length;
    // A file in the run's own folder gets its real path only when the run has ended.
    const waits = !streams || unshown.length > 1 || line.includes(run.results);
    if (waits && held <= HELD_CHARACTERS) return;
    for (const each of unshown.splice(0)) session.emit({ type: 'dotnet-output', line: each });
    held = 0;
  };
  clear();
  const startedAt = Date.now();
  const environment = { ...given, ...runnerFiles };
  const options = {
    directory: command.directory,
    environment,
    signal: session.signal,
    onLine,
    onRepeat: clear,
    ...how,
  };
  const watched = await runWatched(command.args, options, run, session);
  const appended = run.mergeWith ? {} : appendedTo(runnerFiles);
  appendForRunner(appended, settings);
  return { ...watched, milliseconds: Date.now() - startedAt, lines, unshown, appended };
}

/** `files` are the result files that the run wrote. */
export function verdictOf({ status, lines }: Execution, command: TestCommand, files: string[], roots: Roots): Verdict {
  // Two reporters may each describe the whole run.
  const [report] = files
    .flatMap(
      (path) =>
        (path.endsWith('.trx') && (statOf(path)?.size ?? 0) <= LIMITS.textBytes && parseTrx(readText(path))) || [],
    )
    .sort((a, b) => countOf(b.counts) - countOf(a.counts));
  const counts = report?.counts ?? countsIn(lines);
  const failures = (report?.failures ?? []).slice(0, LISTED_FAILURES).map((failure) => located(failure, roots));
  const isCounted = report !== undefined || lines.some((line) => /^ {2}succeeded: \d+$/.test(line));
  const empty = countOf(counts) === 0 ? command.emptiness?.(status, isCounted) : undefined;
  // A command that futd made up must not hide a failure behind its status. The user's own may ignore one.
  if (empty || (status === 0 && (counts.failed === 0 || !command.emptiness)))
    return { outcome: 'passed', counts, failures, empty, times: report?.times };
  const error = failures.length > 0 ? undefined : `dotnet test ended with ${status ?? 'a signal'}; its output says why`;
  return { outcome: 'failed', counts, failures, error };
}

function located({ name, message, frames }: TrxFailure, roots: Roots): TestFailure {
  const inWorkspace = frames
    // A compiler that maps paths calls the repository `/_/`.
    .map(({ file, line }) => ({ file: roots.store(file).replace(/^\/_\//, ''), line }))
    .find(({ file }) => rootOf(withSlashes(file)) === 'workspace' && isFile(roots.locate(file)));
  return { name: name.slice(0, MESSAGE_CHARACTERS), message: message.slice(0, MESSAGE_CHARACTERS), ...inWorkspace };
}
