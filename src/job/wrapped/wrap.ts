import { type Ending, runAttached } from '../../dotnet/attached.js';
import { InterruptedError, UsageError } from '../../model/errors.js';
import type { Emit } from '../../model/events.js';
import type { Report } from '../../model/report.js';
import { LocalStore } from '../../store/local-store.js';
import { measure, prune } from '../../store/maintenance.js';
import { bytesOf } from '../../store/remote.js';
import { rememberRun } from '../../tools/explain.js';
import { Scratch } from '../../workspace/scratch.js';
import { JobOnServer, manifestOf } from '../server-cache.js';
import { READ_ONLY_RUN } from '../with-server.js';
import { wrapped } from './environment.js';
import { createJob, type JobPlan } from './folder.js';
import { readJournal, sumUp, workIn } from './journal.js';

export const NO_CALLS = 'No restore, build, test, publish or pack came through futd';

/** `futd wrap`: runs a command with a `dotnet` first on its PATH that is futd. */
export async function wrap(
  command: readonly string[],
  plan: Pick<JobPlan, 'shimScript' | 'settings' | 'logLevel'>,
  emit: Emit,
  signal: AbortSignal,
): Promise<{ ending: Ending; report: Report }> {
  const [program = '', ...args] = command;
  if (process.platform === 'win32' && /\.ps1$/i.test(program))
    throw new UsageError(`Windows cannot start ${program} itself. Put "pwsh -File" before it.`);
  const startedAt = Date.now();
  const scratch = new Scratch();
  const warn = (message: string): void => emit({ type: 'warning', message });
  try {
    const { server, readOnly, environment, force, maxCacheBytes } = plan.settings;
    // The user's folder may not change, so a download goes elsewhere.
    const cacheDirectory = server && readOnly ? scratch.folder() : plan.settings.cacheDirectory;
    const remote = server && new JobOnServer(server, cacheDirectory, nameOf(command), environment, signal);
    const { download, readableLabels } = (await remote?.download()) ?? {};
    const problem = download && 'problem' in download ? download.problem : undefined;
    if (problem && !signal.aborted)
      warn(`Not all of the server's cache can be used (${problem}); building without it.`);

    const store = new LocalStore(cacheDirectory);
    const settings = { ...plan.settings, cacheDirectory };
    const job = await createJob({ ...plan, settings, folder: scratch.folder(), readableLabels }, signal);
    if (signal.aborted) throw new InterruptedError();
    const ending = await runAttached(program, args, wrapped(environment, job));

    const journal = readJournal(job);
    const report: Report = { ...sumUp(journal), success: ending === 0, milliseconds: Date.now() - startedAt };
    if (journal.length === 0 && report.success)
      emit({ type: 'caution', message: `${NO_CALLS}. It sees only calls that find dotnet on the PATH.` });
    const fetchedBytes = download && bytesOf(download);
    const tell = (unsent: string | undefined): void => {
      if (remote && fetchedBytes !== undefined)
        emit({ type: 'server-used', fetchedBytes, sentBytes: remote.uploadedBytes, unsent });
    };
    if (readOnly) {
      tell(READ_ONLY_RUN);
      return { ending, report };
    }
    for (const workspace of new Set(workIn(journal).map((work) => work.workspace)))
      rememberRun(store, workspace, report);
    if (remote) {
      const next = manifestOf(journal, undefined, report.success ? undefined : remote.manifest.read());
      const { problem: unsaved, readOnly: whyReadOnly } = await remote.upload(journal, next, force);
      if (unsaved && !problem && !signal.aborted) warn(`Not everything was saved to the server (${unsaved}).`);
      tell(whyReadOnly);
      // A call enforces the cap only when it has built something, and a download adds to the folder too.
      if (measure(store).bytes > maxCacheBytes) prune(store, maxCacheBytes);
    }
    return { ending, report };
  } finally {
    try {
      scratch.removeAll();
    } catch {
      // On Windows, a program that the command left running holds the shim. The command's status still stands.
    }
  }
}

/** Tells a repository's jobs apart. A word with a digit or a value may be a run's number or a secret. */
function nameOf(command: readonly string[]): string {
  return command.filter((word, index) => index === 0 || !/[\d=]/.test(word)).join(' ');
}
