import { mkdirSync, mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { remove, uniqueName } from './files.js';

/** A private temporary folder. Binary logs go there, since they hold secrets. */
export class Scratch {
  private root: string | undefined;

  /** A path that nothing has used yet. */
  file(extension: string): string {
    // MSBuild logs the long spelling of a Windows path such as C:\Users\RUNNER~1.
    this.root ??= realpathSync.native(mkdtempSync(join(tmpdir(), 'futd-')));
    return join(this.root, uniqueName() + extension);
  }

  folder(): string {
    const folder = this.file('');
    mkdirSync(folder);
    return folder;
  }

  removeAll(): void {
    if (this.root) remove(this.root);
    this.root = undefined;
  }
}
