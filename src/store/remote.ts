export type Download =
  /** `key` names the snapshot, or the nearest ref that had entries. `bytes` is what was read, unpacked. */
  | { status: 'restored'; key: string; bytes: number }
  | { status: 'none' }
  /** `unreachable` also rules out saving; after `damaged`, saving replaces what was bad. */
  | { status: 'unreachable' | 'damaged'; problem: string };

/**
 * A store that a cache folder is the working copy of. Trouble with the store is a result, never an exception.
 * `PendingUpload` is plain JSON, so that another process can do the upload.
 */
export interface RemoteStore<Query, PendingUpload> {
  download(query: Query): Promise<Download>;
  /** Gives what went wrong, if anything did. */
  upload(pending: PendingUpload): Promise<string | undefined>;
}

/** Undefined after trouble, which has a warning of its own. */
export function bytesOf(download: Download): number | undefined {
  if (download.status === 'restored') return download.bytes;
  return download.status === 'none' ? 0 : undefined;
}
