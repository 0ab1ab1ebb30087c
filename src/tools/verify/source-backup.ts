import { constants, copyFileSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Session } from '../../steps/session.js';
import { ancestorsOf, isFile, namesIn, remove } from '../../workspace/files.js';

/**
 * Copies the files that git does not ignore to a scratch folder. The result makes an output as a fresh checkout has it.
 * One that git ignores is deleted, unless the build reads it too: it may then be the user's own.
 */
export function backUpSources(
  session: Pick<Session, 'roots' | 'scratch' | 'look'>,
): (path: string, isRead: boolean) => void {
  const { roots } = session;
  const { observer } = session.look();
  const folder = session.scratch.folder();
  const present = observer.listing.glob('**').filter((path) => isFile(roots.locate(path)));
  const ignored = observer.ignored(present);
  for (const path of present.filter((each) => !ignored.has(each))) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    copyFileSync(roots.locate(path), join(folder, path), constants.COPYFILE_FICLONE);
  }
  const wasThere = new Set(present);
  return (path, isRead) => {
    if (!wasThere.has(path) || (ignored.has(path) && !isRead)) removeWithEmptyFolders(roots.locate(path));
    else if (!ignored.has(path)) copyFileSync(join(folder, path), roots.locate(path));
  };
}

/** A checkout has no empty folder, and the web SDK builds otherwise once `wwwroot` exists. */
function removeWithEmptyFolders(file: string): void {
  if (!isFile(file)) return;
  remove(file);
  for (const folder of ancestorsOf(dirname(file))) {
    if (namesIn(folder).length > 0) return;
    remove(folder);
  }
}
