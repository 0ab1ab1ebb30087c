import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Fetched } from '../job/shared-cache.js';
import { startCourier } from '../job/wrapped/courier.js';
import type { Environment } from '../model/settings.js';
import { statOf } from '../workspace/files.js';
import type { CachedJob } from './cached-job.js';
import { openSharedCache } from './cached-job.js';
import type { Log } from './log.js';

/** Makes the post step's script a wrapped job's courier. */
export const COURIER_ARGUMENT = 'courier';
const POLL_MILLISECONDS = 500;

export interface CourierOrders {
  job: CachedJob;
  builds: Fetched;
  address: string;
  /** The wrapped job's. */
  folder: string;
  environment: Environment;
}

const dismissalIn = (folder: string): string => join(folder, 'ended');

/** Serves the job's calls until the post step begins, or the runner removes the job's folder. */
export async function serveAsCourier(log: Log): Promise<void> {
  const [{ job, builds, address, folder, environment }] = (await once(process, 'message')) as [CourierOrders];
  Object.assign(process.env, environment);
  const server = await startCourier(await openSharedCache(job, log, builds), address);
  process.disconnect();
  setInterval(() => {
    if (statOf(folder) && !statOf(dismissalIn(folder))) return;
    server.close();
    process.exit();
  }, POLL_MILLISECONDS);
}

export function dismissCourier(folder: string): void {
  writeFileSync(dismissalIn(folder), '');
}
