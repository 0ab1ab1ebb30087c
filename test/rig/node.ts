import { execSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { repository } from './process.ts';

/** A Node of this major version. It is installed apart, since in node_modules/.bin it would run every script. */
export function nodeProgram(major) {
  if (process.versions.node.startsWith(`${major}.`)) return process.execPath;
  if (process.env[`FUTD_TEST_NODE_${major}`]) return process.env[`FUTD_TEST_NODE_${major}`];
  const system =
    { win32: 'win', darwin: process.arch === 'arm64' ? 'bin-darwin' : 'darwin' }[process.platform] ?? process.platform;
  const name = `node-${system}-${process.arch}`;
  const folder = join(repository, 'node_modules', '.cache', `node${major}`);
  const program = join(folder, 'node_modules', name, 'bin', process.platform === 'win32' ? 'node.exe' : 'node');
  if (existsSync(program)) return program;
  // Test files run side by side, so the folder appears whole, by rename.
  mkdirSync(dirname(folder), { recursive: true });
  const own = mkdtempSync(`${folder}-`);
  try {
    writeFileSync(join(own, 'package.json'), '{}');
    execSync(`npm install --ignore-scripts --prefix . ${name}@${major}`, { cwd: own, stdio: 'pipe' });
    renameSync(own, folder);
  } catch (error) {
    if (!existsSync(program)) throw error;
  } finally {
    rmSync(own, { recursive: true, force: true });
  }
  return program;
}
