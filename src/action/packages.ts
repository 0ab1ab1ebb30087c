import { type RestoreRecord, restoreRecord } from '../model/records.js';
import type { Settings } from '../model/settings.js';
import { formatSize, plural } from '../report/format.js';
import { restoreOwner } from '../steps/restore/restore.js';
import type { Setup } from '../steps/setup/setup.js';
import { describeMiss, packageKeys } from '../store/actions-policy.js';
import { Cache } from '../store/cache.js';
import { LocalStore } from '../store/local-store.js';
import { isFromRemoteFeed, isInstalled } from '../store/packages-archive.js';
import {
  type PackageSet,
  PackagesCache,
  type PackagesDownload,
  type PackagesUpload,
  packageSetOf,
} from '../store/packages-cache.js';
import { CACHE_WORKER } from './handover.js';

export interface PackagesRead {
  download?: PackagesDownload;
  /** For people. */
  text: string;
}

/** Whose packages these are, and where NuGet keeps them. */
export interface PackagesOwner {
  /** A solution's key, or a word for every wrapped job. */
  name: string;
  folder: string;
  settings: Pick<Settings, 'salt' | 'environment'>;
}

const ownerOf = ({ solutionKey, roots, settings }: Setup): PackagesOwner => ({
  name: solutionKey,
  folder: roots.paths.packages,
  settings,
});

/** Installs the packages that the snapshot's restore resolved; with no such archive, the solution's newest. */
export function readPackages(setup: Setup, directory: string): Promise<PackagesRead> {
  const record = lastRestore(setup);
  return readPackageSet(ownerOf(setup), record && packageSetOf(record), directory);
}

export async function readPackageSet(
  { name, folder, settings }: PackagesOwner,
  set: PackageSet | undefined,
  directory: string,
): Promise<PackagesRead> {
  if (set?.names.length === 0) return { text: 'No: the last restore resolved none' };
  if (set?.names.every((each) => isInstalled(folder, each))) return { text: 'No: the runner has them all' };
  const { thisSet, anySet } = packageKeys(name, settings.salt, set?.hash ?? '');
  const download = await new PackagesCache(directory, CACHE_WORKER).download(
    set ? [thisSet, anySet] : [anySet],
    folder,
  );
  if (download.status === 'none') return { download, text: describeMiss(settings.environment) };
  const text =
    download.status === 'restored'
      ? `${plural(download.count, 'package')} (${formatSize(download.bytes)})`
      : `They cannot be read from the Actions cache (${download.problem}); restoring without them`;
  return { download, text };
}

/** What the post step should upload, or why it should not. Call it after the run. */
export function preparePackages(setup: Setup, read: PackagesRead): PackagesUpload | string {
  const record = lastRestore(setup);
  if (!record) return 'no restore was recorded';
  // A record is untrusted, so it never chooses where packages are written.
  if (record.roots.packages !== setup.roots.paths.packages)
    return 'restore uses a package folder of its own; name that in NUGET_PACKAGES to cache it';
  return preparePackageSet(ownerOf(setup), packageSetOf(record), read);
}

export function preparePackageSet(
  owner: PackagesOwner,
  set: PackageSet,
  { download }: PackagesRead,
): PackagesUpload | string {
  const packageFolder = owner.folder;
  const { thisSet } = packageKeys(owner.name, owner.settings.salt, set.hash);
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
