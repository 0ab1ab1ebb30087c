import * as z from 'zod/mini';
import { Cache } from '../../src/store/cache.ts';
import { LocalStore } from '../../src/store/local-store.ts';
import { ServerStore } from '../../src/store/server/server-store.ts';
import { hashValue, sha256 } from '../../src/workspace/hash.ts';
import { temporaryFolder } from './temporary.ts';

export const REPORT = { command: 'build', projects: [], tests: [] };
const record = z.object({ text: z.string(), blobs: z.array(z.string()) });

/** One run's use of a cache folder, with made-up records in place of dotnet's. */
export class FolderRun {
  warnings = [];

  constructor(folder = temporaryFolder(), context = 'Debug') {
    this.folder = folder;
    this.store = new LocalStore(folder);
    this.query = { solutionKey: 'All.slnx', contextHash: hashValue(context) };
    this.cache = new Cache(this.store, {
      solution: this.query.solutionKey,
      context: this.query.contextHash,
      readOnly: false,
      warn: (message) => this.warnings.push(message),
    });
  }

  /** Entries with the same `slot` replace each other. */
  build(owner, text, { blobs = [`output of ${owner}: ${text}`], slot = text } = {}) {
    const contents = new Map(blobs.map((blob) => [sha256(blob), Buffer.from(blob)]));
    const digests = [...contents.keys()];
    this.cache.saveEntry(owner, { text, blobs: digests }, { slot }, { digests, read: (each) => contents.get(each) });
    return this;
  }

  /** The texts of an owner's records in the order that the check tries them. Throws if a blob is not intact. */
  find(owner) {
    const found = [...this.cache.candidates(owner, record)].filter(({ sameContext }) => sameContext);
    for (const digest of found.flatMap((each) => each.record.blobs)) this.store.readBlob(digest);
    return found.map((each) => each.record.text);
  }
}

/** The same, between a download from a server and an upload. `caller` has its `url` and a `token`. */
export class ServerRun extends FolderRun {
  constructor(caller, { folder, context, environment = {}, allowHttp = false } = {}) {
    super(folder, context);
    const settings = { url: caller.url, token: async () => caller.token, allowHttp };
    this.connect = () => new ServerStore(settings, this.folder, environment);
  }

  async download() {
    this.remote = this.connect();
    this.downloaded = await this.remote.download(this.query);
    return this;
  }

  /** As the action does it: in another client, with only JSON handed over. */
  async upload({ force = false } = {}) {
    const pending = this.remote.pack(this.cache.entriesInUse(), REPORT, force);
    if (!pending) return this.remote.whyReadOnly;
    const later = this.connect();
    const problem = await later.upload(JSON.parse(JSON.stringify(pending)));
    this.uploadedBytes = later.uploadedBytes;
    return problem;
  }
}

export const startRun = (caller, options) => new ServerRun(caller, options).download();
