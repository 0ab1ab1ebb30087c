import { createHash, randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { type FileHandle, open, readdir, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { hasCode, LOCKED_CODES, LOCKED_WAITS } from '../../src/model/errors.js';
import { groupBy, slicesOf } from '../collections.js';
import { mapAhead } from '../concurrency.js';
import { Refusal } from '../refusal.js';
import { KnownFiles } from './known-files.js';
import type { ListedObject, ObjectStore, OpenObject } from './object-store.js';

const UNFINISHED = 'v1/unfinished/';
const CHUNK_BYTES = 512 * 1024;
/** Blobs leave this much free, or a twentieth of a small disk, since eviction has to write before it can delete. */
const RESERVE_BYTES = 256 * 1024 ** 2;

// On small files, file handles cost several times as much as these callback forms.
const readFile = promisify(fs.readFile);
const create = promisify(fs.open);
const append = promisify(fs.writeFile);
const sync = promisify(fs.fsync);

const versionOf = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('hex');
const diskFull = (): Refusal => new Refusal('no-room', "The server's disk is full.");

function absent(error: unknown): undefined {
  if (!hasCode(error, 'ENOENT')) throw error;
}

/** A folder, for one server and the commands of its administrator. Files are synced, then renamed into place. */
export class DiskStore implements ObjectStore {
  readonly description: string;
  private readonly root: string;
  private readonly known = new KnownFiles();

  constructor(directory: string) {
    this.root = resolve(directory);
    this.description = this.root;
  }

  async get(key: string) {
    const bytes = await readFile(this.path(key)).catch(absent);
    return (
      bytes && {
        bytes,
        get version() {
          return versionOf(bytes);
        },
      }
    );
  }

  async open(key: string): Promise<OpenObject | undefined> {
    const file = await open(this.path(key)).catch(absent);
    if (!file) return undefined;
    const { size } = await file.stat();
    return { size, pour: (take) => pourFile(file, size, take).finally(() => file.close()) };
  }

  async put(key: string, size: number, content: Buffer | AsyncIterable<Buffer>): Promise<void> {
    const { bavail, blocks, bsize } = fs.statfsSync(this.root);
    // Some network file systems report no size at all.
    if (blocks > 0 && bavail * bsize - size < Math.min(RESERVE_BYTES, (blocks * bsize) / 20)) throw diskFull();
    await this.publish(key, content, () => true);
  }

  async swap(key: string, version: string | undefined, bytes: Buffer | undefined): Promise<boolean> {
    const unchanged = (): boolean => this.versionNow(key) === version;
    if (bytes) return this.publish(key, bytes, unchanged);
    if (!unchanged()) return false;
    fs.rmSync(this.path(key), { force: true });
    this.removeEmptyFolders(key);
    return true;
  }

  async blobSizes(folder: string, digests: Iterable<string>): Promise<Map<string, number>> {
    const sizes = new Map<string, number>();
    let pausedAt = performance.now();
    for (const [start, group] of groupBy(digests, (digest) => digest.slice(0, 2))) {
      const sizeOf = this.known.in(this.path(folder + start));
      for (const digest of group) {
        const size = sizeOf(digest);
        if (size !== undefined) sizes.set(digest, size);
      }
      if (performance.now() - pausedAt < 10) continue;
      await breathe();
      pausedAt = performance.now();
    }
    return sizes;
  }

  async *list(folder: string): AsyncGenerator<ListedObject> {
    const children = (await readdir(this.path(folder), { withFileTypes: true }).catch(absent)) ?? [];
    yield* this.statAll(children.filter((child) => child.isFile()).map(({ name }) => folder + name));
    for (const child of children) if (child.isDirectory()) yield* this.list(`${folder}${child.name}/`);
  }

  async delete(keys: readonly string[]): Promise<void> {
    await mapAhead(keys, 4, (key) => rm(this.path(key), { force: true, maxRetries: 3 }));
    // A revoked token must not come back after a power cut.
    for (const folder of new Set(keys.map((key) => dirname(this.path(key))))) await syncFolder(folder);
  }

  async removeUnfinished(before: number): Promise<void> {
    for await (const { key, writtenAt } of this.list(UNFINISHED)) if (writtenAt < before) await this.delete([key]);
  }

  private path(key: string): string {
    return join(this.root, key);
  }

  /** A stat through the thread pool costs ten times as much, and a sweep needs thousands. */
  private async *statAll(keys: readonly string[]): AsyncGenerator<ListedObject> {
    for (const slice of slicesOf(keys, 500)) {
      for (const key of slice) {
        const stats = fs.statSync(this.path(key), { throwIfNoEntry: false });
        if (stats) yield { key, size: stats.size, writtenAt: stats.mtimeMs };
      }
      await breathe();
    }
  }

  private versionNow(key: string): string | undefined {
    try {
      return versionOf(fs.readFileSync(this.path(key)));
    } catch (error) {
      return absent(error);
    }
  }

  private async publish(key: string, content: Buffer | AsyncIterable<Buffer>, wanted: () => boolean): Promise<boolean> {
    const temporary = this.path(UNFINISHED + randomUUID());
    const folder = dirname(this.path(key));
    try {
      fs.mkdirSync(dirname(temporary), { recursive: true, mode: 0o700 });
      const file = await create(temporary, 'wx');
      try {
        for await (const chunk of Buffer.isBuffer(content) ? [content] : content) await append(file, chunk);
        await sync(file);
      } finally {
        fs.closeSync(file);
      }
      let firstMade: string | undefined;
      for (const wait of [...LOCKED_WAITS, undefined]) {
        // Nothing is awaited from the check to the rename, so no other request can come between them.
        if (!wanted()) {
          fs.rmSync(temporary);
          return false;
        }
        firstMade = fs.mkdirSync(folder, { recursive: true }) ?? firstMade;
        try {
          fs.renameSync(temporary, this.path(key));
          break;
        } catch (error) {
          // Windows cannot replace a file that another request is reading.
          if (wait === undefined || !hasCode(error, ...LOCKED_CODES)) throw error;
          await sleep(wait);
        }
      }
      await syncFolder(folder);
      for (let made = folder; firstMade && made.length >= firstMade.length; made = dirname(made))
        await syncFolder(dirname(made));
      return true;
    } catch (error) {
      await rm(temporary, { force: true });
      throw hasCode(error, 'ENOSPC', 'EDQUOT', 'EFBIG') ? diskFull() : error;
    }
  }

  /** Each pull request has folders of its own, which would otherwise pile up. */
  private removeEmptyFolders(key: string): void {
    try {
      for (let folder = dirname(this.path(key)); folder !== this.root; folder = dirname(folder)) fs.rmdirSync(folder);
    } catch (error) {
      if (!hasCode(error, 'ENOTEMPTY', 'EEXIST', 'ENOENT', 'EBUSY', 'EPERM')) throw error;
    }
  }
}

/** One buffer serves the whole file: a new one for each chunk would keep the garbage collector busy. */
async function pourFile(file: FileHandle, size: number, take: Parameters<OpenObject['pour']>[0]): Promise<void> {
  const buffer = Buffer.allocUnsafe(Math.min(size, CHUNK_BYTES));
  for (let position = 0; position < size; ) {
    const { bytesRead } = await file.read(buffer, 0, Math.min(buffer.length, size - position), position);
    if (bytesRead === 0) throw new Error('A file became shorter while it was read.');
    position += bytesRead;
    await take(buffer.subarray(0, bytesRead));
  }
}

async function syncFolder(path: string): Promise<void> {
  // Windows cannot sync a folder.
  if (process.platform === 'win32' || !fs.existsSync(path)) return;
  const folder = fs.openSync(path, 'r');
  await sync(folder).finally(() => fs.closeSync(folder));
}
