// Without a trace, a file that appears while two test runs overlap could be either's. The other may belong to another
// call of the job, so each run leaves a mark in a folder that all of a workspace's calls share.

import { mkdirSync, readdirSync, rmdirSync, statSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { isRunning } from '../../../dotnet/process-table.js';
import { remove, statOf, uniqueName } from '../../../workspace/files.js';
import { hashText } from '../../../workspace/hash.js';

/** Notes that a run begins. The function that it gives notes the end, and says whether any other run overlapped it. */
export function watchForCompany(workspace: string): () => boolean {
  const folder = join(tmpdir(), `futd-tests-${hashText(`${homedir()} ${workspace}`)}`);
  const mark = uniqueName();
  const hasOthers = (): boolean =>
    readdirSync(folder).some((name) => name !== mark && isRunning(Number.parseInt(name, 10)));
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, mark), '');
    // A run that begins and ends meanwhile changes the folder's time.
    const [markedAt, beganInCompany] = [statSync(folder).mtimeMs, hasOthers()];
    return () => {
      const overlapped = beganInCompany || statOf(folder)?.mtimeMs !== markedAt || hasOthers();
      remove(join(folder, mark));
      removeIfEmpty(folder);
      return overlapped;
    };
  } catch {
    return () => true;
  }
}

function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // Another run's mark is in it.
  }
}
