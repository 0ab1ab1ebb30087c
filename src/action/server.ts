import { getInput, setSecret } from '@actions/core';
import type { ServerSettings } from '../model/settings.js';
import { formatSize } from '../report/format.js';
import type { RunResult } from '../steps/build/build.js';
import type { Setup } from '../steps/setup/setup.js';
import type { Download } from '../store/remote.js';
import { type PendingUpload, ServerStore } from '../store/server/server-store.js';
import { serverSettingsOf } from '../store/server/settings.js';

/** Both steps read it from their inputs, so that no token is handed over. Throws UsageError for a bad address. */
export function serverFromInputs(): ServerSettings | undefined {
  const [url, given] = [getInput('server-url'), getInput('server-token') || process.env.FUTD_TOKEN];
  if (!url) return undefined;
  if (given) setSecret(given);
  return serverSettingsOf(url, getInput('server-allow-http').toLowerCase() === 'true', {
    ...process.env,
    FUTD_TOKEN: given,
  });
}

export interface ServerRead {
  store: ServerStore;
  status: 'restored' | 'none' | 'unreachable' | 'damaged';
  /** For people. */
  text: string;
}

export async function readServer(setup: Setup, server: ServerSettings): Promise<ServerRead> {
  const store = new ServerStore(server, setup.settings.cacheDirectory, process.env);
  const download = await store.download(setup);
  return { store, status: download.status, text: describeServerRead(download) };
}

export function describeServerRead(download: Download): string {
  switch (download.status) {
    case 'restored':
      return `From ${download.key} (${formatSize(download.bytes)})`;
    case 'none':
      return 'The server has nothing for this branch, its base or the default branch';
    case 'unreachable':
      return `The server cannot be used (${download.problem}); building without it`;
    case 'damaged':
      return `Part of what the server has is damaged (${download.problem}); building that`;
  }
}

/** What the post step should upload, or why it should not. */
export function prepareUpload({ store }: ServerRead, { report, session }: RunResult): PendingUpload | string {
  const pending = store.pack(session.cache.entriesInUse(), report, session.setup.settings.force);
  return pending ?? store.whyReadOnly ?? 'the cache folder cannot be written';
}
