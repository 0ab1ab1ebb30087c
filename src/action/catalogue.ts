import { messageOf } from '../model/errors.js';
import { whyUnreadable } from '../store/actions-policy.js';
import { type Holdings, listSnapshot } from '../store/catalogue.js';
import { seriesOf } from '../store/superseded.js';
import { CACHE_WORKER } from './handover.js';
import type { Log } from './log.js';

/** Lets other solutions' jobs find a snapshot that was just saved. It never fails, and gives the series to tidy. */
export async function offerToOthers(
  directory: string,
  key: string,
  holdings: readonly Holdings[],
  log: Log,
): Promise<(string | undefined)[]> {
  // It would replace a catalogue that it cannot see.
  if (whyUnreadable(process.env)) return [];
  try {
    return (await listSnapshot(directory, CACHE_WORKER, key, holdings)).map(seriesOf);
  } catch (error) {
    log.warnOfCache(`Listing the snapshot in the Actions cache for other solutions failed: ${messageOf(error)}.`);
    return [];
  }
}
