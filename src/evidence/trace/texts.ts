import { readFileSync } from 'node:fs';
import type { Observer } from '../../inputs/observer.js';

const LONGEST_TEXT = 64 * 1024 * 1024;

/** A file as text, to search for names and values. An assembly holds its strings in UTF-16, at any offset. */
export function textsIn(path: string, observer: Observer): string[] {
  const stats = observer.statsOf(path);
  if (!stats?.isFile() || stats.size > LONGEST_TEXT) return [];
  const bytes = readFileSync(observer.roots.locate(path));
  const wide = bytes.includes(0) ? [bytes.toString('utf16le'), bytes.toString('utf16le', 1)] : [];
  return [bytes.toString('latin1'), ...wide];
}
