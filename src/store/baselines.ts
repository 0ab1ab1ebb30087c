// Baselines are kept apart from builds, whose entries are divided by context and shared among jobs. A baseline is the
// other way round: it belongs to one job on one ref, whatever that job built with.

import { type BaselineRecord, baselineRecord, FORMAT_VERSION } from '../model/records.js';
import { uniqueName } from '../workspace/files.js';
import { hashValue } from '../workspace/hash.js';
import { Scratch } from '../workspace/scratch.js';
import { ActionsCache } from './actions-cache.js';
import { Cache, NO_BLOBS } from './cache.js';
import { LocalStore } from './local-store.js';
import type { Download } from './remote.js';
import type { ServerStore } from './server/server-store.js';

/** The place of one job's baseline. Trouble with reading is a miss, after which everything is affected. */
export interface BaselineStore {
  read(): Promise<BaselineRecord | undefined>;
  /** Gives what went wrong, if anything did. */
  write(record: BaselineRecord): Promise<string | undefined>;
}

/** `owner` is a hash that stands for the job. */
export class FolderBaseline implements BaselineStore {
  constructor(
    readonly directory: string,
    private readonly owner: string,
  ) {}

  async read(): Promise<BaselineRecord | undefined> {
    const [stored] = this.open(true, () => undefined).candidates('baseline', baselineRecord);
    return stored?.record;
  }

  async write(record: BaselineRecord): Promise<string | undefined> {
    let problem: string | undefined;
    const cache = this.open(false, (message) => {
      problem = message;
    });
    cache.saveEntry('baseline', record, {}, NO_BLOBS);
    return problem;
  }

  /** The baseline's name on a server. */
  get query(): { solutionKey: string; contextHash: string } {
    return { solutionKey: `baselines/${this.owner}`, contextHash: hashValue('any context') };
  }

  private open(readOnly: boolean, warn: (message: string) => void): Cache {
    const { solutionKey, contextHash } = this.query;
    return new Cache(new LocalStore(this.directory), { solution: solutionKey, context: contextHash, readOnly, warn });
  }
}

/** Starts the key of each of a job's baselines in the Actions cache. */
export const baselineSeries = (owner: string): string => `futd-baseline-v${FORMAT_VERSION}-${owner}-`;

/** `directory` is an empty folder to work in. */
export function baselineInActionsCache(directory: string, owner: string, worker: string): BaselineStore {
  const archive = new ActionsCache(directory, worker);
  const folder = new FolderBaseline(archive.snapshot, owner);
  const prefix = baselineSeries(owner);
  return {
    read: async () => ((await archive.download([prefix])).status === 'restored' ? folder.read() : undefined),
    write: async (record) => (await folder.write(record)) ?? archive.upload(`${prefix}${Date.now()}-${uniqueName()}`),
  };
}

/** `open` gives a client of the server that works in a folder. */
export function baselineOnServer(owner: string, open: (directory: string) => ServerStore): BaselineStore {
  const afterDownload = async <T>(
    work: (folder: FolderBaseline, found: Download, remote: ServerStore) => Promise<T>,
  ): Promise<T> => {
    const scratch = new Scratch();
    try {
      const folder = new FolderBaseline(scratch.folder(), owner);
      const remote = open(folder.directory);
      // The answer also says under which ref the job may save.
      return await work(folder, await remote.download(folder.query), remote);
    } finally {
      scratch.removeAll();
    }
  };
  return {
    read: () => afterDownload(async (folder, { status }) => (status === 'restored' ? folder.read() : undefined)),
    write: (record) =>
      afterDownload(async (folder, found, remote) => {
        const problem = found.status === 'unreachable' ? found.problem : await folder.write(record);
        const pending = !problem && remote.pack(new LocalStore(folder.directory).allEntries(), undefined, false);
        return pending ? remote.upload(pending) : problem;
      }),
  };
}
