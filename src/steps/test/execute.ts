import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { rootOf } from '../../model/paths.js';
import type { TestCounts, TestFailure } from '../../model/report.js';
import { isFile, pathsBelow, readText, remove } from '../../workspace/files.js';
import { type Roots, withSlashes } from '../../workspace/roots.js';
import type { Session } from '../session.js';
import { NO_TESTS, type TestCommand } from './command.js';
import type { TestRun } from './runs.js';
import { parseTrx, type TrxFailure } from './trx.js';
import { runWatched, type WatchedRun } from './watch.js';

export interface Execution extends Omit<WatchedRun, 'status'> {
  /** `empty`: it found no test. */
  verdict: 'passed' | 'failed' | 'empty';
  /** Its exit status was 0. VSTest's is with no test, and the platform's is not. */
  accepted: boolean;
  counts: TestCounts;
  failures: TestFailure[];
  error?: string;
  milliseconds: number;
  /** All that it printed. */
  lines: string[];
}

export const LISTED_FAILURES = 50;
const MESSAGE_CHARACTERS = 4_000;

export async function execute(
  job: TestRun,
  command: TestCommand,
  session: Pick<Session, 'setup' | 'signal' | 'roots' | 'scratch' | 'watcher'>,
): Promise<Execution> {
  const { setup, signal, roots } = session;
  const lines: string[] = [];
  const clear = (): void => {
    remove(job.results);
    mkdirSync(job.results, { recursive: true });
    lines.length = 0;
  };
  clear();
  const startedAt = Date.now();
  const options = {
    directory: command.directory,
    // The user's own variables: what tunes a build must not change how tests run.
    environment: { ...setup.settings.environment, ...command.variables },
    signal,
    onLine: (line: string) => lines.push(line),
    onRepeat: clear,
  };
  const { status, ...watched } = await runWatched(command.args, options, job, session);
  const milliseconds = Date.now() - startedAt;

  const reports = pathsBelow(job.results)
    .filter((name) => name.endsWith('.trx'))
    .flatMap((name) => parseTrx(readText(join(job.results, name))) ?? []);
  // Two reporters may each describe the whole run.
  const size = ({ passed, failed, skipped }: TestCounts): number => passed + failed + skipped;
  const [report] = reports.sort((a, b) => size(b.counts) - size(a.counts));
  const printed = command.runner === 'platform' ? countsPrinted(lines) : undefined;
  const counts = report?.counts ?? printed ?? { passed: 0, failed: 0, skipped: 0 };
  const failures = (report?.failures ?? []).slice(0, LISTED_FAILURES).map((failure) => located(failure, roots));
  const result = { ...watched, counts, failures, milliseconds, lines, accepted: status === 0 && !command.ignoresEmpty };

  // The platform's status alone says that tests ran, where its summary is in a language that futd cannot read.
  const isCounted = report !== undefined || printed !== undefined || !command.saysWhenEmpty;
  const noTests = command.runner === 'platform' && status === NO_TESTS;
  if (size(counts) === 0 && (noTests || (status === 0 && isCounted))) return { ...result, verdict: 'empty' };
  if (status === 0 && counts.failed === 0) return { ...result, verdict: 'passed' };
  const error =
    counts.failed > 0 && failures.length > 0
      ? undefined
      : `dotnet test ended with ${status ?? 'a signal'}; its output says why`;
  return { ...result, verdict: 'failed', error };
}

function countsPrinted(lines: string[]): TestCounts | undefined {
  const count = (label: string): number =>
    Number(lines.findLast((line) => line.startsWith(`  ${label}: `))?.split(':')[1]);
  const counts = { passed: count('succeeded'), failed: count('failed'), skipped: count('skipped') };
  return Object.values(counts).every(Number.isInteger) ? counts : undefined;
}

export function located({ name, message, frames }: TrxFailure, roots: Roots): TestFailure {
  const inWorkspace = frames
    // A compiler that maps paths calls the repository `/_/`.
    .map(({ file, line }) => ({ file: roots.store(file).replace(/^\/_\//, ''), line }))
    .find(({ file }) => rootOf(withSlashes(file)) === 'workspace' && isFile(roots.locate(file)));
  return { name: name.slice(0, MESSAGE_CHARACTERS), message: message.slice(0, MESSAGE_CHARACTERS), ...inWorkspace };
}
