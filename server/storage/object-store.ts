export interface ListedObject {
  key: string;
  size: number;
  writtenAt: number;
}

export interface StoredObject {
  bytes: Buffer;
  /** Changes whenever the bytes do. */
  version: string;
}

export interface OpenObject {
  size: number;
  /** Gives the bytes in order, and closes the object. A chunk is only good until `take` has settled. */
  pour(take: (chunk: Buffer) => Promise<void> | void): Promise<void>;
}

/**
 * Where the server keeps everything. Keys use `/`. A write appears whole or not at all, and is durable when it
 * resolves. Lack of room is a Refusal.
 */
export interface ObjectStore {
  /** For messages. */
  readonly description: string;
  get(key: string): Promise<StoredObject | undefined>;
  /** The caller must `pour` what it opens. */
  open(key: string): Promise<OpenObject | undefined>;
  /** Stores nothing if `content` throws. */
  put(key: string, size: number, content: Buffer | AsyncIterable<Buffer>): Promise<void>;
  /** Writes, or with no bytes deletes, only if the object is still at `version`; undefined stands for absent. */
  swap(key: string, version: string | undefined, bytes: Buffer | undefined): Promise<boolean>;
  /** The sizes, by digest, of the blobs that exist. `folder` has each under the first two digits of its digest. */
  blobSizes(folder: string, digests: Iterable<string>): Promise<Map<string, number>>;
  /** `folder` ends with a slash. */
  list(folder: string): AsyncIterable<ListedObject>;
  delete(keys: readonly string[]): Promise<void>;
  /** Removes what writes have left behind that were last heard of before this time. */
  removeUnfinished(before: number): Promise<void>;
}
