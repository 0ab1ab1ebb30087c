import type { Observer } from '../../../inputs/observer.js';
import type { Input } from '../../../model/records.js';
import { filesIn, mayRunScript } from '../../foresee.js';
import type { Graph, Wave } from '../graph/graph.js';

const OWN_TASK = /<UsingTask\s(?![^>]*CodeTaskFactory)[^>]*AssemblyFile/;
/** A target hooked to Publish or Clean does not run in a build, and most of the SDK's web templates have one. */
const OTHER_WORK = /<Target\s[^>]*(After|Before)Targets="\w*(Publish|Clean)\w*".*?<\/Target>/gs;

/** Whether the repository has tasks of its own, whose old code an MSBuild process from an earlier build would run. */
export function hasOwnTasks(graph: Graph, restoreInputs: readonly Input[], observer: Observer): boolean {
  const inputs = [restoreInputs, ...[...graph.values()].map(({ record }) => record?.inputs.msbuild ?? [])].flat();
  return [...new Set([...graph.keys(), ...filesIn(inputs)])].some((path) => OWN_TASK.test(observer.textOf(path) ?? ''));
}

export function mayRunScripts(wave: Wave, graph: Graph, restoreInputs: readonly Input[], observer: Observer): boolean {
  const shared = filesIn(restoreInputs).filter((path) => /\.(props|targets)$/i.test(path));
  const inBuild = (text: string): string => text.replace(OTHER_WORK, '');
  return [...wave.keys()].some((project) => {
    const { record, reason } = graph.get(project) ?? {};
    if (record?.watched) return true;
    const isNew = !record || reason?.code === 'MSBuildFileChanged';
    return isNew && mayRunScript(project, record ? filesIn(record.inputs.msbuild) : shared, inBuild, observer);
  });
}
