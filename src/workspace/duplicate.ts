import { constants, copyFileSync, mkdirSync, mkdtempSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { hasCode } from '../model/errors.js';
import { isFile, readText, remove, statOf } from './files.js';
import { type Roots, withSlashes } from './roots.js';

/**
 * Copies these files of the workspace to a new folder, which shares its git repository. The copy lies beside the
 * workspace if it can, so that paths which lead outside, and the settings files above, stay the same.
 */
export function duplicateWorkspace(roots: Roots, files: readonly string[]): string {
  const { workspace } = roots.paths;
  const copy = newFolder(dirname(workspace), `${basename(workspace)}.futd-`);
  try {
    for (const path of files.filter((each) => isFile(roots.locate(each)))) {
      mkdirSync(dirname(join(copy, path)), { recursive: true });
      copyFileSync(roots.locate(path), join(copy, path), constants.COPYFILE_FICLONE);
    }
    shareRepository(workspace, copy);
    return copy;
  } catch (error) {
    remove(copy);
    throw error;
  }
}

function shareRepository(workspace: string, copy: string): void {
  const [git, own] = [join(workspace, '.git'), join(copy, '.git')];
  const pointAt = (folder: string): void => writeFileSync(own, `gitdir: ${withSlashes(relative(copy, folder))}\n`);
  const linked = isFile(git) ? /^gitdir:\s*(.*)/.exec(readText(git))?.[1] : undefined;
  try {
    if (linked) pointAt(resolve(workspace, linked));
    else if (statOf(git)) symlinkSync(git, own, 'junction');
  } catch (error) {
    // Not every drive has links: exFAT and network shares do not.
    if (linked || !hasCode(error, 'ENOTSUP', 'EPERM', 'EINVAL', 'EISDIR')) throw error;
    pointAt(git);
  }
}

function newFolder(parent: string, prefix: string): string {
  try {
    return realpathSync.native(mkdtempSync(join(parent, prefix)));
  } catch (error) {
    if (parent === tmpdir() || !hasCode(error, 'EACCES', 'EPERM', 'EROFS')) throw error;
    return newFolder(tmpdir(), prefix);
  }
}
