import { mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InterruptedError, messageOf } from '../model/errors.js';
import type { Emit } from '../model/events.js';
import { isFault } from '../model/report.js';
import type { RunResult } from '../steps/build/build.js';
import { restoreOwner } from '../steps/restore/restore.js';
import type { Setup } from '../steps/setup/setup.js';
import { copyEntries } from '../store/copy-entries.js';
import { LocalStore } from '../store/local-store.js';
import { measure, prune } from '../store/maintenance.js';
import { bytesOf, type Download } from '../store/remote.js';
import type { ServerStore } from '../store/server/server-store.js';
import { entriesOf } from '../store/server/solution-entries.js';
import { remove } from '../workspace/files.js';
import { heldOwner } from './hold.js';

type Command = (setup: Setup) => Promise<RunResult>;
type Warn = (message: string) => void;

export const READ_ONLY_RUN = 'the run is read-only';

/** Runs a command between a download from the server and an upload to it, if the settings name one. */
export async function withServer(setup: Setup, emit: Emit, signal: AbortSignal, command: Command): Promise<RunResult> {
  const { server, readOnly, environment, cacheDirectory } = setup.settings;
  if (!server) return command(setup);
  const { ServerStore } = await import('../store/server/server-store.js');
  const open = (directory: string): ServerStore => new ServerStore(server, directory, environment, signal);
  let warned = false;
  const warn: Warn = (message) => {
    if (!warned && !signal.aborted) emit({ type: 'warning', message });
    warned = true;
  };
  let fetchedBytes: number | undefined;
  let source: ServerStore | undefined;
  const tell = (sentBytes: number, unsent: string | undefined): void => {
    if (fetchedBytes === undefined || signal.aborted) return;
    emit({ type: 'server-used', fetchedBytes: fetchedBytes + (source?.borrowed.bytes ?? 0), sentBytes, unsent });
  };
  const borrowing: Command = (own) => command({ ...own, remoteLenders: source?.lenders(warn) });
  const download = async (remote: ServerStore): Promise<Download> => {
    const result = await remote.download(setup);
    source = remote;
    fetchedBytes = bytesOf(result);
    if (signal.aborted) throw new InterruptedError();
    if (result.status === 'unreachable') warn(`The server cannot be used (${result.problem}); building without it.`);
    if (result.status === 'damaged')
      warn(`Part of the server's cache is damaged (${result.problem}); building what it held.`);
    return result;
  };
  if (readOnly) {
    const result = await inScratchCopy(setup, (directory) => download(open(directory)), warn, borrowing);
    tell(0, READ_ONLY_RUN);
    return { ...result, serverFailed: warned };
  }

  const remote = open(cacheDirectory);
  const downloaded = await download(remote);
  const result = await borrowing(setup);
  const { report, session } = result;
  const pending = remote.pack(session.cache.entriesInUse(), report, setup.settings.force);
  const problem = pending && !signal.aborted && !report.differences?.some(isFault) && (await remote.upload(pending));
  if (problem) warn(`Not everything was saved to the server (${problem}).`);
  tell(remote.uploadedBytes, remote.whyReadOnly);

  // A run enforces the cap only when it has built something, and a download adds to the folder too.
  const { store } = session.cache;
  const { maxCacheBytes } = setup.settings;
  if ((downloaded.status === 'restored' && downloaded.bytes > 0) || remote.borrowed.bytes > 0)
    session.cache.write(() => {
      if (measure(store).bytes > maxCacheBytes) prune(store, maxCacheBytes);
    });
  return { ...result, serverFailed: warned };
}

/** The user's folder may not change, so the download goes into a temporary copy of what it has for this solution. */
async function inScratchCopy(
  setup: Setup,
  download: (directory: string) => Promise<Download>,
  warn: Warn,
  command: Command,
): Promise<RunResult> {
  const { settings, solution, roots } = setup;
  const own = new LocalStore(settings.cacheDirectory);
  const entry = roots.store(solution.entry);
  const owners = [
    restoreOwner(setup),
    heldOwner(setup),
    `${entry}/outputs`,
    ...solution.named.map((path) => roots.store(path)),
  ];

  let scratch: string | undefined;
  try {
    try {
      scratch = realpathSync.native(mkdtempSync(join(tmpdir(), 'futd-')));
      copyEntries(own, new LocalStore(scratch), entriesOf(own, setup, owners), roots.paths.workspace);
    } catch (error) {
      warn(`The cache folder cannot be copied (${messageOf(error)}); building without the server.`);
      return await command(setup);
    }
    const { status } = await download(scratch);
    return await command(
      status === 'unreachable' ? setup : { ...setup, settings: { ...settings, cacheDirectory: scratch } },
    );
  } finally {
    if (scratch) remove(scratch);
  }
}
