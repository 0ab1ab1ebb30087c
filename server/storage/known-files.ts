import { statSync } from 'node:fs';
import { join } from 'node:path';

const MAX_FILES = 100_000;

interface Folder {
  changedAt: number;
  sizes: Map<string, number>;
}

/**
 * The sizes of files, remembered for as long as their folder's time stays the same, which it does until a file is
 * added or removed, by anyone. A look-up asks about thousands of blobs, and they are in 256 folders.
 */
export class KnownFiles {
  private readonly folders = new Map<string, Folder>();
  private count = 0;

  /** Gives a function for the size of a file in the folder, or undefined if it is absent. Use the function at once. */
  in(folder: string): (name: string) => number | undefined {
    const changedAt = statSync(folder, { throwIfNoEntry: false })?.ctimeMs;
    if (changedAt === undefined) return () => undefined;
    const sizeOf = (name: string): number | undefined => statSync(join(folder, name), { throwIfNoEntry: false })?.size;
    // A change within the same tick of the file system's clock would leave the time as it is.
    const tick = changedAt % 1000 === 0 ? 2000 : 100;
    if (Date.now() - changedAt < tick) return sizeOf;

    const { sizes } = this.remembered(folder, changedAt);
    return (name) => {
      if (sizes.has(name)) return sizes.get(name);
      const size = sizeOf(name);
      if (size !== undefined) {
        sizes.set(name, size);
        this.count++;
      }
      return size;
    };
  }

  private remembered(path: string, changedAt: number): Folder {
    if (this.count > MAX_FILES) {
      this.folders.clear();
      this.count = 0;
    }
    const known = this.folders.get(path);
    if (known?.changedAt === changedAt) return known;
    this.count -= known?.sizes.size ?? 0;
    const folder = { changedAt, sizes: new Map() };
    this.folders.set(path, folder);
    return folder;
  }
}
