import { join } from 'node:path';
import { type Injection, inject, withNodeProcess } from '../dotnet/injection.js';
import type { Verb } from '../dotnet/options.js';
import type { Activity } from '../evidence/log/activity.js';
import { followActivity, readActivity } from '../evidence/log/read-activity.js';
import { tieTrace } from '../evidence/trace/tie.js';
import { backdate, namesIn, remove } from '../workspace/files.js';
import type { Roots } from '../workspace/roots.js';
import type { Session } from './session.js';

interface Request {
  verb: Verb;
  target: string;
  args: readonly string[];
  injection?: Injection;
  /** MSBuild is expected to run a script. */
  watch: boolean;
  onLine?: (line: string) => void;
  /** Takes the warnings and errors, for the caller to release unless it repeats the run. */
  held: string[];
}

export interface LoggedRun {
  succeeded: boolean;
  log: string;
  /** What the log says, and the trace if there is one, with paths stored against `roots`. Throws UnreadableLogError. */
  read: (roots: Roots) => Promise<Activity>;
  /** Deletes the log and the trace, which hold secrets. */
  discard: () => void;
}

/**
 * Gives `attempt` a list for the warnings and errors of its runs, and prints what is in it at the end. The attempt empties
 * the list before it repeats a run, whose errors dotnet alone would not have had.
 */
export async function holdingDiagnostics<T>(
  { msbuild }: Pick<Session, 'msbuild'>,
  attempt: (held: string[]) => Promise<T>,
): Promise<T> {
  const held: string[] = [];
  try {
    return await attempt(held);
  } finally {
    msbuild.release(held);
  }
}

/** Runs MSBuild for a record, and reads its log while it writes that. */
export async function runLogged(
  { verb, target, args, injection, watch, onLine, held }: Request,
  session: Pick<Session, 'setup' | 'roots' | 'scratch' | 'msbuild' | 'watcher' | 'scanAhead'>,
): Promise<LoggedRun> {
  const { scratch, msbuild, roots: expected } = session;
  const { environment, directory } = session.setup.settings;
  const trace = watch && (await session.watcher.canWatch()) ? scratch.file('.trace') : undefined;
  const files = trace ? withNodeProcess(injection) : injection;
  const injected = files && scratch.folder();
  const variables = files && injected ? inject(files, injected, environment) : {};
  // The newest import is an input of the compiler, which must find a shipment's projects up to date.
  if (injected) for (const name of namesIn(injected)) backdate(join(injected, name));
  const log = scratch.file('.binlog');
  const startedAt = Date.now();
  const running = msbuild.run(verb, target, args, { log, trace, variables, onLine, held });
  const followed = await followActivity(log, running, session.scanAhead, expected, injected);
  return {
    succeeded: await running,
    log,
    async read(roots) {
      const activity =
        (roots.movedFrom(expected.paths).length === 0 && followed) || (await readActivity(log, roots, injected));
      if (trace) await tieTrace({ file: trace, directory, startedAt, log }, activity);
      return activity;
    },
    discard() {
      for (const file of [log, trace ?? []].flat()) remove(file);
    },
  };
}
