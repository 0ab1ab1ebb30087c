import { execFileSync } from 'node:child_process';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';

/** Variables under which `dotnet` is this shell script, in which `$real` is the real one. Not for Windows. */
export function wrapDotnet(repo, script) {
  const folder = mkdtempSync(join(repo.home, 'wrapper-'));
  const real = execFileSync('which', ['dotnet'], { encoding: 'utf8' }).trim();
  writeFileSync(join(folder, 'dotnet'), `#!/bin/sh\nreal='${real}'\n${script}\n`, { mode: 0o755 });
  return { PATH: folder + delimiter + process.env.PATH };
}

/** Variables under which Node runs this code before futd, to show it another clock or machine. */
export function preload(repo, code) {
  const file = join(mkdtempSync(join(repo.home, 'preload-')), 'preload.mjs');
  writeFileSync(file, code);
  return { NODE_OPTIONS: `--import=${pathToFileURL(file)}` };
}
