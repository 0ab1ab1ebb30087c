// The results of clean builds, kept on disk between runs. They last a day, since a build can read the date and a feed.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { expect } from 'vitest';
import { shortHash } from './fingerprints.ts';
import { baseEnvironment, repository } from './process.ts';

const FOLDER = join(homedir(), '.cache', 'futd-clean-builds');
/** Variables that only say which shell, npm command or worker this is. */
const OF_THE_RUN = /^(VITEST_\w+|_|SHLVL|(OLD)?PWD|INIT_CWD|NODE_PATH|(FORCE_)?(COLOR|TTY)|RELAY_PORT_OF_GIT|WINE\w+)$/;

let surroundings = '';

/** The SDKs, and the code of the test and the rig, which may put anything beside the workspace. */
function describeSurroundings() {
  const rig = join(repository, 'test', 'rig');
  const code = readdirSync(rig).flatMap((name) => (name.endsWith('.ts') ? join(rig, name) : []));
  const listed = (option) => execFileSync('dotnet', [option], { env: baseEnvironment, encoding: 'utf8' });
  const texts = [expect.getState().testPath, ...code].map((file) => readFileSync(file, 'utf8'));
  return shortHash(JSON.stringify([listed('--list-sdks'), listed('--list-runtimes'), texts]), 32);
}

/** The name of the build that `facts` describe, under these variables and on this machine. */
export function keyOf(facts, env) {
  surroundings ||= describeSurroundings();
  // npm puts the checkout's own programs on the PATH.
  const lessNpm = (path) => path?.split(delimiter).filter((folder) => !folder.includes('node_modules'));
  const variables = Object.entries({ ...baseEnvironment, ...env })
    .filter(([name]) => !OF_THE_RUN.test(name))
    .map(([name, value]) => [name, /^path$/i.test(name) ? lessNpm(value) : value]);
  return shortHash(JSON.stringify([surroundings, facts, variables.sort()]), 32);
}

const today = () => new Date().toISOString().slice(0, 10);

export function keptBuild(key) {
  try {
    return JSON.parse(readFileSync(join(FOLDER, today(), key), 'utf8'));
  } catch {
    return undefined;
  }
}

export function keepBuild(key, result) {
  const day = today();
  if (mkdirSync(join(FOLDER, day), { recursive: true }))
    for (const name of readdirSync(FOLDER))
      if (name < day) rmSync(join(FOLDER, name), { recursive: true, force: true });
  const file = join(FOLDER, day, key);
  writeFileSync(`${file}.${process.pid}`, JSON.stringify(result));
  renameSync(`${file}.${process.pid}`, file);
}
