import type { Environment, ServerSettings } from '../model/settings.js';
import { distinctSubjects, JobManifest, type Manifest, type Subject } from '../store/job-manifest.js';
import type { CacheEntry } from '../store/local-store.js';
import type { PackageSet } from '../store/packages-cache.js';
import type { Download } from '../store/remote.js';
import { ServerStore } from '../store/server/server-store.js';
import { hashValue, sha256 } from '../workspace/hash.js';
import { sortedSet } from '../workspace/memo.js';
import { type NotedCall, sumUp, workIn } from './wrapped/journal.js';

/** All that the job's restores resolved into `folder`. */
export function packagesOf(journal: readonly NotedCall[], folder: string): PackageSet | undefined {
  const sets = workIn(journal).flatMap(({ packages }) => (packages?.folder === folder ? packages : []));
  const hash = sha256(sortedSet(sets.map((set) => set.hash)).join()).slice(0, 32);
  return sets.length > 0 ? { names: sortedSet(sets.flatMap(({ names }) => names)), hash } : undefined;
}

/** `earlier` is the last manifest, if the job stopped short: the calls that it never reached keep their place. */
export function manifestOf(
  journal: readonly NotedCall[],
  packages: PackageSet | undefined,
  earlier?: Manifest,
): Manifest {
  return {
    subjects: [...workIn(journal).map(({ subject }) => subject), ...(earlier?.subjects ?? [])],
    packages: packages ?? earlier?.packages,
  };
}

/** A job's use of a server: one download before its calls and one upload after them, so that no call needs the token. */
export class JobOnServer {
  readonly manifest: JobManifest;
  uploadedBytes = 0;

  constructor(
    private readonly server: ServerSettings,
    private readonly directory: string,
    job: string,
    private readonly environment: Environment,
    private readonly signal?: AbortSignal,
  ) {
    this.manifest = new JobManifest(directory, job);
  }

  /** Fetches what the job used last time. */
  async download(): Promise<{ download: Download; readableLabels?: string[] }> {
    const readableLabels = new Set<string>();
    let download = await this.open().download({ ...this.manifest.subject, readableLabels });
    if (download.status === 'unreachable') return { download };
    for (const subject of this.manifest.read()?.subjects ?? []) {
      const part = await this.open().download(subject);
      if ('problem' in part) download = part;
      else if (part.status === 'restored' && download.status === 'restored') download.bytes += part.bytes;
      if (part.status === 'unreachable') break;
    }
    return { download, readableLabels: [...readableLabels] };
  }

  /** Call it even if the server could not be used: it also marks the job's entries with their ref. */
  async upload(
    journal: readonly NotedCall[],
    next: Manifest,
    force: boolean,
  ): Promise<{ problem?: string; readOnly?: string }> {
    const works = workIn(journal);
    const parts = distinctSubjects(works.map(({ subject }) => subject)).map((subject): [Subject, CacheEntry[]] => {
      const entries = works.flatMap((work) => (hashValue(work.subject) === hashValue(subject) ? work.inUse : []));
      return [subject, [...new Map(entries.map((entry) => [entry.directory, entry])).values()]];
    });
    if (parts.length === 0) return {};
    let problem: string | undefined;
    let readOnly: string | undefined;
    let isAnswering = true;
    // Last, so that it never names what is not there yet.
    for (const [subject, entries] of [...parts, [this.manifest.subject, this.manifest.write(next)] as const]) {
      const remote = this.open();
      const trouble: string | undefined = await remote.prepare(subject, isAnswering);
      isAnswering &&= !trouble;
      const pending = remote.pack(entries, subject === this.manifest.subject ? sumUp(journal) : undefined, force);
      const failure = trouble ?? (pending && (await remote.upload(pending)));
      problem ??= failure;
      readOnly ??= remote.whyReadOnly;
      this.uploadedBytes += remote.uploadedBytes;
    }
    return { problem, readOnly };
  }

  private open(): ServerStore {
    return new ServerStore(this.server, this.directory, this.environment, this.signal);
  }
}
