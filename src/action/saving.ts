import { messageOf } from '../model/errors.js';
import { formatSize, plural } from '../report/format.js';
import type { ActionsCache } from '../store/actions-cache.js';
import type { PackagesCache, PackagesUpload } from '../store/packages-cache.js';
import type { Log } from './log.js';

export async function saveArchive(what: string, cache: ActionsCache, key: string): Promise<string> {
  const problem = await cache.upload(key);
  if (problem) throw new Error(problem);
  return `Saved ${what} (${formatSize(cache.size())}).`;
}

export async function savePackages(cache: PackagesCache, upload: PackagesUpload): Promise<string> {
  const saved = await cache.upload(upload);
  return typeof saved === 'string'
    ? `The NuGet packages were not saved: ${saved}.`
    : `Saved ${plural(saved.count, 'NuGet package')} (${formatSize(saved.bytes)}).`;
}

/** Logs how a saving went, and gives the same words. It never fails. */
export async function told(log: Log, what: string, saving: Promise<string>): Promise<string> {
  try {
    const text = await saving;
    log.say(text);
    return text;
  } catch (error) {
    const text = `Saving ${what} failed: ${messageOf(error)}.`;
    log.warnOfCache(text);
    return text;
  }
}
