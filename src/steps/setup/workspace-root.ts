import { dirname, join, relative, sep } from 'node:path';
import type { Solution } from '../../dotnet/solution.js';
import { ancestorsOf, isFile, readText } from '../../workspace/files.js';
import { repositoriesAbove } from '../../workspace/git.js';
import { resolvePath } from '../../workspace/roots.js';

/** The folder that futd may write in: the repository, or with none, the smallest folder that holds the whole build. */
export function workspaceOf(solution: Solution): string {
  const start = dirname(solution.entry);
  const repositories = repositoriesAbove(start);
  const projects = repositories.length > 0 ? solution.named : withReferences(solution.named);
  const files = [solution.file ?? solution.entry, ...projects];
  const holdsAll = (folder: string): boolean => files.every((file) => relative(folder, file).split(sep)[0] !== '..');
  // A submodule is part of the repository around it.
  const outermost = repositories.find((folder) => !isFile(join(folder, '.git')) || !isSubmodule(folder));
  if (repositories.length > 0)
    return [outermost, ...repositories].find((folder) => folder && holdsAll(folder)) ?? smallest();
  // The artifacts folder lies beside Directory.Build.props.
  return ancestorsOf(smallest()).find((folder) => isFile(join(folder, 'Directory.Build.props'))) ?? smallest();

  function smallest(): string {
    return ancestorsOf(start).find(holdsAll) ?? start;
  }
}

function isSubmodule(folder: string): boolean {
  return /[\\/]modules[\\/]/.test(readText(join(folder, '.git')));
}

/** A first guess, before MSBuild has run: only references that are written out. */
function withReferences(projects: readonly string[]): string[] {
  const found = new Set(projects);
  for (const project of found) {
    const text = isFile(project) ? readText(project) : '';
    for (const [, path = ''] of text.matchAll(/<ProjectReference\s[^>]*?Include="([^"$@*]+)"/g))
      found.add(resolvePath(dirname(project), path));
  }
  return [...found];
}
