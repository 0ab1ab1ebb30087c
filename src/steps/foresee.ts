// What MSBuild is likely to run, judged from the last records and the text of the repository's MSBuild files.
import { posix } from 'node:path';
import type { Graph, Wave } from './build/wave/plan-wave.js';
import type { Observer } from '../inputs/observer.js';
import type { Reason } from '../model/reasons.js';
import type { Input } from '../model/records.js';

const OWN_TASK = /<UsingTask\s(?![^>]*CodeTaskFactory)[^>]*AssemblyFile/;
const MAY_RUN_STEP = /<(Exec|UsingTask|Unzip|ZipDirectory|XslTransformation|P(re|ost)BuildEvent)[\s>]/;
/** Such a target does not run in a build, though most of the SDK's web templates have one. */
const OTHER_WORK = /<!--.*?-->|<Target\s[^>]*(After|Before)Targets="\w*(Publish|Clean)\w*".*?<\/Target>/gs;
const RESTORE_TARGET = /<Target\s[^>]*Targets="[^"]*(Restore|CollectPackageReferences).*?<\/Target>/gs;
const IMPORTED_BY_ALL = ['Directory.Build.props', 'Directory.Build.targets'];

/** An MSBuild process that is left from an earlier build would go on running the old version of such a task. */
export function hasOwnTasks(graph: Graph, restoreInputs: readonly Input[], observer: Observer): boolean {
  const inputs = [restoreInputs, ...[...graph.values()].map(({ record }) => record?.inputs.msbuild ?? [])].flat();
  return [...new Set([...graph.keys(), ...filesIn(inputs)])].some((path) => OWN_TASK.test(observer.textOf(path) ?? ''));
}

/** A wrong yes costs time. A wrong no costs one more build, whose record then says so. */
export function mayRunSteps(wave: Wave, graph: Graph, restoreInputs: readonly Input[], observer: Observer): boolean {
  const shared = filesIn(restoreInputs).filter((path) => /\.(props|targets)$/i.test(path));
  const nodes = [...wave.keys()].map((project) => ({ project, ...graph.get(project) }));
  const files = nodes
    .filter(({ record, reason }) => !record || reason?.code === 'MSBuildFileChanged')
    .flatMap(({ project, record }) => filesOf(project, record ? filesIn(record.inputs.msbuild) : shared, observer));
  const ranSteps = nodes.some(({ record }) => record?.watched);
  return ranSteps || textsOf(files, observer).some((text) => MAY_RUN_STEP.test(text));
}

export function mayRunStepsInRestore({ code }: Reason, observer: Observer): boolean {
  const { solution } = observer.surroundings;
  const files =
    code === 'FirstRun' ? solution.named.flatMap((path) => filesOf(observer.roots.store(path), [], observer)) : [];
  return textsOf(files, observer).some((text) => text.match(RESTORE_TARGET)?.some((each) => MAY_RUN_STEP.test(each)));
}

/** None for a project that is declared to be cacheable, or not to be. */
function filesOf(project: string, imports: readonly string[], observer: Observer): string[] {
  if (observer.rulesFor(project).cacheable !== undefined || observer.textOf(project)?.includes('<FutdCacheable>'))
    return [];
  const above = IMPORTED_BY_ALL.flatMap((name) => observer.filesAbove(posix.join(posix.dirname(project), name)));
  return [project, ...imports, ...above];
}

function textsOf(files: readonly string[], observer: Observer): string[] {
  return [...new Set(files)].map((path) => observer.textOf(path)?.replace(OTHER_WORK, '') ?? '');
}

function filesIn(inputs: readonly Input[]): string[] {
  return inputs.flatMap(([kind, name]) => (kind === 'file' || kind === 'import' ? name : []));
}
