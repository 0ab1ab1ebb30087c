// Vitest's global setup. Outputs hold their path, so a kept clean build serves a later run only if that has the same folder.
import { mkdirSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const MARK = `run-${process.pid}`;
const MOST_RUNS = 100;

function isOfLiveRun(name) {
  try {
    return /^run-\d+$/.test(name) && process.kill(Number(name.slice('run-'.length)), 0);
  } catch (error) {
    return error.code === 'EPERM';
  }
}

/** A run leaves its mark before it looks for another's, so two runs never both take a folder. */
function claim(folder) {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeFileSync(join(folder, MARK), '');
    const others = readdirSync(folder).filter((name) => name !== MARK);
    if (others.some(isOfLiveRun)) return void rmSync(join(folder, MARK));
    for (const name of others) rmSync(join(folder, name), { recursive: true });
    return true;
  } catch {
    // The folder is another user's, or on Windows a build server still holds a part of it.
    return false;
  }
}

/** Sets FUTD_TEST_RUN to the first folder that no other run is using, and empties that afterwards. */
export default function setUp() {
  const parent = realpathSync.native(process.env.FUTD_TEST_FOLDER ?? tmpdir());
  const folder = Array.from({ length: MOST_RUNS }, (_, index) => join(parent, `futd-test-${index}`)).find(claim);
  if (!folder) throw new Error(`No folder for the tests can be made in ${parent}.`);
  process.env.FUTD_TEST_RUN = folder;
  return () => {
    if (claim(folder)) rmSync(join(folder, MARK));
  };
}
