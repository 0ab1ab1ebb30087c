import { info, warning } from '@actions/core';
import { messageOf } from '../model/errors.js';
import { formatSize, plainLine } from '../report/format.js';
import { remove } from '../workspace/files.js';
import { cacheIn, type Handover, takeOver } from './handover.js';

/** Gives what went wrong, if anything did. */
async function save({ directory, key }: Handover): Promise<string | undefined> {
  const cache = cacheIn(directory);
  try {
    const problem = key ? await cache.upload(key) : undefined;
    if (!problem)
      info(key ? `Saved the snapshot ${key} (${formatSize(cache.size())} before compression).` : 'Nothing to save.');
    return problem;
  } finally {
    remove(cache.snapshot);
  }
}

// Saving never fails a job.
const handover = takeOver();
const problem = handover && (await save(handover).catch(messageOf));
if (problem)
  (handover.warned ? info : warning)(plainLine(`The snapshot was not saved to the Actions cache: ${problem}`));
