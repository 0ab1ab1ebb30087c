import { restoreOwner } from '../engine/restore.js';
import type { Setup } from '../engine/setup/setup.js';
import { type RestoreRecord, restoreRecord } from '../model/records.js';
import { formatSize, plural } from '../report/format.js';
import { describeMiss, packageKeys } from '../store/actions-policy.js';
import { Cache } from '../store/cache.js';
import { LocalStore } from '../store/local-store.js';
import { isFromRemoteFeed, isInstalled } from '../store/packages-archive.js';
import { PackagesCache, type PackagesDownload, type PackagesUpload, packageSetOf } from '../store/packages-cache.js';
import { CACHE_WORKER } from './handover.js';

export interface PackagesRead {
  download?: PackagesDownload;
  /** For people. */
  text: string;
}

/** Installs the packages that the snapshot's restore resolved; with no such archive, the solution's newest. */
export async function readPackages(setup: Setup, directory: string): Promise<PackagesRead> {
  const folder = setup.roots.paths.packages;
  const record = lastRestore(setup);
  const set = record && packageSetOf(record);
  if (set?.names.length === 0) return { text: 'No: the last restore resolved none' };
  if (set?.names.every((name) => isInstalled(folder, name))) return { text: 'No: the runner has them all' };
  const { thisSet, anySet } = packageKeys(setup.solutionKey, setup.settings.salt, set?.hash ?? '');
  const download = await new PackagesCache(directory, CACHE_WORKER).download(
    set ? [thisSet, anySet] : [anySet],
    folder,
  );
  if (download.status === 'none') return { download, text: describeMiss(setup.settings.environment) };
  const text =
    download.status === 'restored'
      ? `${plural(download.count, 'package')} (${formatSize(download.bytes)})`
      : `They cannot be read from the Actions cache (${download.problem}); restoring without them`;
  return { download, text };
}

/** What the post step should upload, or why it should not. Call it after the run. */
export function preparePackages(setup: Setup, { download }: PackagesRead): PackagesUpload | string {
  const record = lastRestore(setup);
  if (!record) return 'no restore was recorded';
  const packageFolder = setup.roots.paths.packages;
  // A record is untrusted, so it never chooses where packages are written.
  if (record.roots.packages !== packageFolder)
    return 'restore uses a package folder of its own; name that in NUGET_PACKAGES to cache it';
  const set = packageSetOf(record);
  const { thisSet } = packageKeys(setup.solutionKey, setup.settings.salt, set.hash);
  if (download?.status === 'restored' && download.key.toLowerCase().startsWith(thisSet))
    return 'the set of packages is the same';
  // As after a restore that failed. Part of a set must not take the key of the whole.
  if (!set.names.every((name) => isInstalled(packageFolder, name))) return 'restore did not get them all';
  const names = set.names.filter((name) => isFromRemoteFeed(packageFolder, name));
  if (names.length === 0) return 'none came from a remote feed';
  return { prefix: thisSet, replaces: download?.status === 'damaged', packageFolder, names };
}

function lastRestore(setup: Setup): RestoreRecord | undefined {
  const { settings, solutionKey, contextHash } = setup;
  // The run itself reports damage.
  const options = { solution: solutionKey, context: contextHash, readOnly: true, warn: () => {} };
  const cache = new Cache(new LocalStore(settings.cacheDirectory), options);
  const [stored] = cache.candidates(restoreOwner(setup), restoreRecord);
  return stored?.record;
}
