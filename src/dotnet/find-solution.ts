import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../model/errors.js';
import { isFile, namesIn, statOf } from '../workspace/files.js';
import { TEMPORARY_FILE } from '../workspace/listing.js';
import { resolvePath } from '../workspace/roots.js';
import { asOnDisk } from '../workspace/spelling.js';

const SOLUTION = /\.slnx?$/i;
const FILTER = /\.slnf$/i;
const PROJECT = /\.\w*proj$/i;

export function isSolutionOrProject(path: string): boolean {
  return [SOLUTION, FILTER, PROJECT].some((kind) => kind.test(path));
}

/** The solution, filter or project that `dotnet build` would take. */
export function findSolution(directory: string, named: string | undefined): string {
  const path = resolvePath(directory, named ?? '.');
  const stats = statOf(path);
  if (!stats) throw new UsageError(`The solution or project ${named ?? directory} does not exist.`);
  if (stats.isDirectory()) return searchFolder(realpathSync.native(path));
  if (!isSolutionOrProject(path)) {
    throw new UsageError(`${named} is not a solution (.sln, .slnx, .slnf) or a project (.csproj, .fsproj, .vbproj).`);
  }
  return asOnDisk(path);
}

function searchFolder(folder: string): string {
  const names = namesIn(folder).filter((name) => !TEMPORARY_FILE.test(name) && isFile(join(folder, name)));
  const solutions = names.filter((name) => SOLUTION.test(name));
  const stem = (name: string): string => name.replace(/\.[^.]*$/, '').toLowerCase();
  // As in MSBuild, a solution wins over the project of the same name.
  const projects = names.filter((name) => PROJECT.test(name) && !solutions.some((other) => stem(other) === stem(name)));
  const unfiltered = [...solutions, ...projects];
  const found = unfiltered.length > 0 ? unfiltered : names.filter((name) => FILTER.test(name));
  if (found.length === 1) return join(folder, found[0] as string);
  if (found.length === 0)
    throw new UsageError(`There is no solution or project in ${folder}. Name one, as in "src/App.sln".`);
  throw new UsageError(
    `There is more than one solution or project in ${folder}: ${found.join(', ')}. Name the one to build.`,
  );
}
