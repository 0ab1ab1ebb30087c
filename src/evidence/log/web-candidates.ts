import { rootOf } from '../../model/paths.js';
import { type TaskRun, textsOf } from './tasks/effects.js';

/** For each task that looks for static web assets, the parameters with its candidates and its pattern. */
const SEARCHES: Readonly<Record<string, [candidates: string, pattern: string]>> = {
  DefineStaticWebAssets: ['CandidateAssets', 'RelativePathPattern'],
  DiscoverStaticWebAssets: ['Candidates', 'Pattern'],
};
/** A folder, or an ending. A path that matches holds that text. */
const SIMPLE_PATTERN = /^(?:(\w+)\/\*\*|\*\*\/\*([\w.]+))$/;

/** Drops the candidates that cannot match: the SDK offers these tasks every file, and they open only the matches. */
export function withoutUnmatchedCandidates(task: TaskRun): TaskRun {
  if (!Object.hasOwn(SEARCHES, task.name) || rootOf(task.file) !== 'dotnet') return task;
  const [candidates = '', pattern = ''] = SEARCHES[task.name] ?? [];
  const [, folder, ending] = SIMPLE_PATTERN.exec(textsOf(task, pattern).join(';')) ?? [];
  const needed = (folder ?? ending)?.toLowerCase();
  if (!needed) return task;
  // A link gives a file another path.
  const matching = (task.inputs.get(candidates) ?? []).filter(({ spec, metadata }) =>
    [spec, ...Object.values(metadata)].some((text) => text.toLowerCase().includes(needed)),
  );
  return { ...task, inputs: new Map(task.inputs).set(candidates, matching) };
}
