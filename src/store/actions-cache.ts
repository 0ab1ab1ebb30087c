import { join } from 'node:path';
import { LIMITS } from '../model/limits.js';
import { remove } from '../workspace/files.js';
import { askWorker, type WorkerAnswer, type WorkerRequest } from './actions-worker.js';
import { LocalStore } from './local-store.js';
import { measure } from './maintenance.js';
import type { Download, RemoteStore } from './remote.js';

/** The one path that is ever cached. The service finds an archive only by the exact text of its path. */
export const SNAPSHOT_FOLDER = 'futd-snapshot';

/** Moves snapshots between a folder and the Actions cache. */
export class ActionsCache implements RemoteStore<string[], string> {
  readonly snapshot: string;

  constructor(
    private readonly directory: string,
    private readonly worker: string,
  ) {
    this.snapshot = join(directory, SNAPSHOT_FOLDER);
  }

  /** `failed` is an earlier try. A newer run may have replaced that archive and deleted it meanwhile. */
  async download(prefixes: string[], failed?: { key: string; problem: string }): Promise<Download> {
    const found = await this.ask({ operation: 'find', prefixes });
    if (failed && (!found.key || found.key === failed.key)) return { status: 'damaged', problem: failed.problem };
    if (found.problem) return { status: 'unreachable', problem: found.problem };
    if (!found.key) return { status: 'none' };
    const fetched = await this.ask({ operation: 'download', key: found.key });
    const bytes = this.size();
    const problem = fetched.problem ?? (fetched.key ? overLimit(bytes) : 'it has just been evicted');
    if (!problem) return { status: 'restored', key: found.key, bytes };
    remove(this.snapshot);
    return failed ? { status: 'damaged', problem } : this.download(prefixes, { key: found.key, problem });
  }

  /** One request in place of two, for an archive that takes no longer than a look-up. Gives what went wrong. */
  async downloadSmall(prefix: string): Promise<string | undefined> {
    return (await this.ask({ operation: 'fetch', prefix })).problem;
  }

  /** Gives what went wrong, if anything did. */
  async upload(key: string): Promise<string | undefined> {
    const tooLarge = overLimit(this.size());
    if (tooLarge) return tooLarge;
    const saved = await this.ask({ operation: 'upload', key });
    // The key is new, so a refusal cannot mean a duplicate.
    return (
      saved.problem ??
      (saved.key ? undefined : "the service did not take it; it may be down, or the repository's cache over its quota")
    );
  }

  size(): number {
    return measure(new LocalStore(this.snapshot)).bytes;
  }

  private ask(request: WorkerRequest): Promise<WorkerAnswer> {
    return askWorker(this.worker, this.directory, request);
  }
}

function overLimit(bytes: number): string | undefined {
  return bytes > LIMITS.snapshotBytes
    ? `it is larger than the limit of ${LIMITS.snapshotBytes / 1024 ** 3} GiB`
    : undefined;
}
