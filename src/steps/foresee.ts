// Whether MSBuild is likely to run a script, judged from the text of the repository's MSBuild files. A wrong yes costs
// the time of watching. A wrong no costs one more run, whose record then says so.
import { posix } from 'node:path';
import type { Observer } from '../inputs/observer.js';
import type { Input } from '../model/records.js';

const MAY_RUN_SCRIPT = /<(Exec|UsingTask|Unzip|ZipDirectory|XslTransformation|P(re|ost)BuildEvent)[\s>]/;
const IMPORTED_BY_ALL = ['Directory.Build.props', 'Directory.Build.targets'];

/** `imports` are files that the project is known to import. `within` picks the part of a file that the step runs. */
export function mayRunScript(
  project: string,
  imports: readonly string[],
  within: (text: string) => string,
  observer: Observer,
): boolean {
  // A project that is declared to be cacheable, or not to be, needs no watching.
  if (observer.rulesFor(project).cacheable !== undefined || observer.textOf(project)?.includes('<FutdCacheable>'))
    return false;
  const above = IMPORTED_BY_ALL.flatMap((name) => observer.filesAbove(posix.join(posix.dirname(project), name)));
  return [project, ...imports, ...above].some((path) =>
    MAY_RUN_SCRIPT.test(within(observer.textOf(path)?.replace(/<!--.*?-->/gs, '') ?? '')),
  );
}

export function filesIn(inputs: readonly Input[]): string[] {
  return inputs.flatMap(([kind, name]) => (kind === 'file' || kind === 'import' ? name : []));
}
