import { join } from 'node:path';
import { getInput } from '@actions/core';
import type { ServerSettings } from '../model/settings.js';
import { type BaselineStore, baselineInActionsCache, baselineOnServer } from '../store/baselines.js';
import { CACHE_WORKER } from './handover.js';

/** `directory` is the step's own folder. */
export async function openBaseline(
  directory: string,
  owner: string,
  server: ServerSettings | undefined,
): Promise<BaselineStore> {
  const folder = join(directory, 'baseline');
  return server
    ? baselineOnServer(folder, owner, server, process.env)
    : baselineInActionsCache(folder, owner, CACHE_WORKER);
}

/** In the post step, where the runner has evaluated the input's default anew. */
export function hasJobSucceeded(): boolean {
  return !/^(failure|cancelled)$/i.test(getInput('job-status'));
}
