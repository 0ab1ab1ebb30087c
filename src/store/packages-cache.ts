import { join } from 'node:path';
import { DamagedCacheError, messageOf } from '../model/errors.js';
import { ROOT_MARKERS } from '../model/paths.js';
import type { RestoreRecord } from '../model/records.js';
import { remove } from '../workspace/files.js';
import { sha256 } from '../workspace/hash.js';
import { sortedSet } from '../workspace/memo.js';
import { askWorker, type WorkerAnswer, type WorkerRequest } from './actions-worker.js';
import { type Moved, PACKAGE_NAME, packPackages, unpackPackages } from './packages-archive.js';

const FOLDER = 'futd-packages';

/** The packages that a restore resolved. */
export interface PackageSet {
  names: string[];
  /** Covers the packages' contents too. */
  hash: string;
}

/** A restore's record lists the checksum file of each package that it resolved, so no lock file is needed. */
export function packageSetOf({ inputs }: RestoreRecord): PackageSet {
  const checksums = inputs.resolved.flatMap(([, path, value]) => {
    const [root, id, version, file] = path.split('/');
    const name = `${id}/${version}`;
    return root === ROOT_MARKERS.packages && file?.endsWith('.sha512') && PACKAGE_NAME.test(name)
      ? { name, value }
      : [];
  });
  return {
    names: sortedSet(checksums.map(({ name }) => name)),
    hash: sha256(sortedSet(checksums.map(({ name, value }) => `${name} ${value}`)).join('\n')).slice(0, 32),
  };
}

export type PackagesDownload =
  | ({ status: 'restored'; key: string } & Moved)
  | { status: 'none' }
  /** After `damaged`, a new archive replaces the bad one. */
  | { status: 'failed' | 'damaged'; problem: string };

export interface PackagesUpload {
  /** Every archive of this set has a key that starts with this. */
  prefix: string;
  /** An archive under that prefix is damaged. */
  replaces: boolean;
  packageFolder: string;
  names: string[];
}

/** Moves NuGet packages between NuGet's folder and the Actions cache, by way of `directory`. */
export class PackagesCache {
  private readonly archive: string;

  constructor(
    private readonly directory: string,
    private readonly worker: string,
  ) {
    this.archive = join(directory, FOLDER);
  }

  async download(prefixes: string[], packageFolder: string): Promise<PackagesDownload> {
    const found = await this.ask({ operation: 'find', prefixes });
    if (found.problem) return { status: 'failed', problem: found.problem };
    if (!found.key) return { status: 'none' };
    try {
      const { key, problem } = await this.ask({ operation: 'download', key: found.key });
      // Only a mention of tar, or on Windows of zstd, which runs first, tells a bad archive from an outage.
      if (problem) return { status: /\b(tar|zstd)\b/i.test(problem) ? 'damaged' : 'failed', problem };
      return key ? { status: 'restored', key, ...unpackPackages(this.archive, packageFolder) } : { status: 'none' };
    } catch (error) {
      return { status: error instanceof DamagedCacheError ? 'damaged' : 'failed', problem: messageOf(error) };
    } finally {
      remove(this.archive);
    }
  }

  /** Gives what was saved, or why nothing was. Throws if the service fails. */
  async upload({ prefix, replaces, packageFolder, names }: PackagesUpload): Promise<Moved | string> {
    if (!replaces && (await this.demand({ operation: 'find', prefixes: [prefix] })))
      return 'the cache has them already';
    try {
      const packed = packPackages(packageFolder, names, this.archive);
      if (packed.count === 0) return 'none of them may be stored';
      // Jobs that race agree on the key, so that one wins. Archives never change, so a replacement needs a new key.
      const saved = await this.demand({ operation: 'upload', key: `${prefix}${replaces ? Date.now() : 0}` });
      return saved ? packed : "another job is saving them, or the repository's cache is over its quota";
    } finally {
      remove(this.archive);
    }
  }

  private async demand(request: WorkerRequest): Promise<string | undefined> {
    const { key, problem } = await this.ask(request);
    if (problem) throw new Error(problem);
    return key;
  }

  private ask(request: WorkerRequest): Promise<WorkerAnswer> {
    return askWorker(this.worker, this.directory, { ...request, folder: FOLDER });
  }
}
