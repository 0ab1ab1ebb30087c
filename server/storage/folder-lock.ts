// Keeps a second server off a folder. Node has no file locks, and a process id means nothing in another container or
// on another machine. So each server makes an empty file and touches it every second, and one that starts watches the
// others' files. It makes its own before it looks, so of two that start at once, at least one sees the other.
import * as fs from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../../src/model/errors.js';
import { hashName, LAYOUT } from './layout.js';

const BEAT_MILLISECONDS = 1000;
const SILENCE_MILLISECONDS = 10_000;
const CLAIM = /^([0-9a-f]{32})-(\d+)-(\d+)$/;

/**
 * Locks the folder until the function that it gives is called. Throws if another server has it. `onLost` is called if
 * the claim goes, as when this server was frozen for so long that another took its place.
 */
export async function lockFolder(
  directory: string,
  onLost: () => void,
  silenceMilliseconds = SILENCE_MILLISECONDS,
): Promise<() => void> {
  const folder = join(directory, LAYOUT.servers);
  const [machine, inode] = [machineName(), String(fs.statSync(directory, { bigint: true }).ino)];
  const own = `${machine}-${inode}-${process.pid}`;
  const claimed = claim(folder, own);
  const beat = claimed ? setInterval(() => touch(join(folder, own)) || onLost(), BEAT_MILLISECONDS).unref() : undefined;
  const release = (): void => {
    clearInterval(beat);
    fs.rmSync(join(folder, own), { force: true });
  };

  const others = (fs.existsSync(folder) ? fs.readdirSync(folder) : []).filter((name) => name !== own);
  for (const name of others) {
    const [, itsMachine, itsInode, pid] = CLAIM.exec(name) ?? [];
    if (!pid) continue;
    // Another inode means that the claim came along in a copy of the folder.
    const isOver = itsMachine === machine && (itsInode !== inode || !isRunning(Number(pid)));
    if (!isOver && (await isBeating(join(folder, name), silenceMilliseconds))) {
      release();
      const which = itsMachine === machine ? `process ${pid}` : 'on another machine, or in another container';
      throw new Error(`Another server (${which}) is using ${directory}. Replicas need a bucket.`);
    }
    fs.rmSync(join(folder, name), { force: true });
  }
  return release;
}

/** Process ids can be compared only where this name is the same. */
function machineName(): string {
  const namespace = '/proc/self/ns/pid';
  const hasNamespace = process.platform === 'linux' && fs.existsSync(namespace);
  return hashName(`${hostname()} ${hasNamespace ? fs.readlinkSync(namespace) : ''}`);
}

/** False on a disk that is too full even for an empty file, from which a server must still be able to evict. */
function claim(folder: string, name: string): boolean {
  try {
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    fs.writeFileSync(join(folder, name), '');
    return true;
  } catch (error) {
    if (hasCode(error, 'ENOSPC', 'EDQUOT')) return false;
    throw error;
  }
}

/** False if the file has gone. Other trouble with the disk may pass. */
function touch(file: string): boolean {
  try {
    fs.utimesSync(file, new Date(), new Date());
    return true;
  } catch (error) {
    return !hasCode(error, 'ENOENT');
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return !hasCode(error, 'ESRCH');
  }
}

/** Waits for the file's time to change, and never compares it with this clock, since machines' clocks differ. */
async function isBeating(file: string, silenceMilliseconds: number): Promise<boolean> {
  const first = timeOf(file);
  for (const end = performance.now() + silenceMilliseconds; performance.now() < end; ) {
    await sleep(100);
    const now = timeOf(file);
    if (now === undefined) return false;
    if (now !== first) return true;
  }
  return false;
}

/** Opening the file makes a network file system ask its server, where a stat may be answered from memory. */
function timeOf(file: string): number | undefined {
  try {
    const descriptor = fs.openSync(file, 'r');
    const { mtimeMs } = fs.fstatSync(descriptor);
    fs.closeSync(descriptor);
    return mtimeMs;
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw error;
  }
}
