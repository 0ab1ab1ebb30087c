import crypto from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import xxhash from 'xxhash-wasm';

const hasher = await xxhash();
const chunk = Buffer.allocUnsafe(1 << 20);

/** For inputs. Anything that addresses stored data, or may be secret, uses `sha256`. */
export function hashText(text: string): string {
  return hasher.h64ToString(text);
}

export function hashValue(value: unknown): string {
  return hashText(JSON.stringify(value));
}

/** Knowing the file's `size` spares most files a second read. */
export function hashFile(path: string, size?: number): string {
  const state = hasher.create64();
  const file = openSync(path, 'r');
  try {
    for (let read = readSync(file, chunk); read > 0; read = read === size ? 0 : readSync(file, chunk))
      state.update(chunk.subarray(0, read));
  } finally {
    closeSync(file);
  }
  return state.digest().toString(16).padStart(16, '0');
}

export function sha256(data: string | Uint8Array): string {
  // Node has the quicker of the two from version 20.12 on.
  return crypto.hash?.('sha256', data) ?? crypto.createHash('sha256').update(data).digest('hex');
}

/** Stands for a variable's or a property's value, which is never stored. */
export function hashSecret(name: string, value: string): string {
  return sha256(`${name}\0${value}`).slice(0, 32);
}
