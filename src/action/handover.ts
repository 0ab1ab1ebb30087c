import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { getState, saveState } from '@actions/core';
import type { Comparison } from '../store/baseline-comparison.js';
import type { Holdings } from '../store/catalogue.js';
import type { PackagesDownload, PackagesUpload } from '../store/packages-cache.js';
import type { Download } from '../store/remote.js';
import type { PendingUpload } from '../store/server/server-store.js';

/** What the post step saves. Each is missing when there is nothing to save. */
export interface Uploads {
  snapshotKey?: string;
  /** What that snapshot has for other solutions. */
  holdings?: Holdings;
  testsKey?: string;
  serverUpload?: PendingUpload;
  packages?: PackagesUpload;
  /** The main step cannot know how the job will end, so it leaves a baseline for each ending. */
  baseline?: Comparison['next'] & { owner: string };
}

/** What the main step read for a wrapped job. */
export interface BegunJob {
  folder: string;
  /** `saveKey` and `inBase` are for a snapshot, and `readableLabels` from a server. */
  builds: { status: Download['status']; text: string; saveKey?: string; inBase?: string[]; readableLabels?: string[] };
  packages: { download?: PackagesDownload; text: string } | undefined;
  transferMilliseconds: number;
}

/** What the main step leaves for the post step. */
export interface Handover extends Uploads {
  job?: BegunJob;
  directory: string;
  /** Cache trouble gets one warning in a job. */
  warned: boolean;
  /** How long the main step took. */
  milliseconds: number;
  /** The time that it saved, less its downloads. */
  balance?: number;
}

/** The script that talks to the Actions cache. */
export const CACHE_WORKER = fileURLToPath(new URL('action-cache.js', import.meta.url));

const STATE = 'futd';

/** Through a file, since state becomes a variable, and a list of packages may be too long for one. */
export function handOver(handover: Handover): void {
  const file = join(handover.directory, 'handover.json');
  writeFileSync(file, JSON.stringify(handover));
  saveState(STATE, file);
}

export function takeOver(): Handover | undefined {
  const file = getState(STATE);
  return file ? (JSON.parse(readFileSync(file, 'utf8')) as Handover) : undefined;
}
