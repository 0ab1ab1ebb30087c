// The scripts and unknown tasks that run during a restore. As in a build, a project's declaration vouches for its own,
// and the others must have been watched.
import { posix } from 'node:path';
import type { InputSet } from '../inputs/input-set.js';
import { isWithinAny, isWritable } from '../model/paths.js';
import type { Reason } from '../model/reasons.js';
import { type BlobOutput, isCopy, type Watched } from '../model/records.js';
import { RESTORE_FILE } from '../workspace/clean.js';
import { sortedSet } from '../workspace/memo.js';
import type { Activity, Instance } from './log/activity.js';
import { declaredBy } from './log/declared.js';
import { describeOutputs } from './outputs/describe.js';
import type { RecordingContext } from './project-record.js';
import { addStepInputs } from './trace/inputs.js';
import { type SeenStep, seenIn, stepsOf } from './trace/steps.js';
import { judgeSteps, type Witness } from './trace/trust.js';

export interface RestoreSteps {
  outputs: BlobOutput[];
  watched?: Watched;
  /** Why the restore cannot be skipped next time. */
  doubt?: Reason | undefined;
  /** They were not watched, and need to be. */
  unwatched: boolean;
}

type Context = Pick<RecordingContext, 'observer' | 'start'> & { earlier: readonly Witness[] };

export function recordRestoreSteps(
  { instances }: Activity,
  buildFolders: readonly string[],
  inputs: InputSet,
  context: Context,
): RestoreSteps {
  const { observer, earlier } = context;
  const running = instances.filter(({ effects }) => effects.untrackedCalls.length > 0);
  for (const { project } of running) inputs.add('msbuild', 'rules', project);
  const declared = running.filter(
    ({ project, evaluation }) => observer.rulesFor(project).cacheable ?? evaluation.isTrue('FutdCacheable'),
  );
  const calls = running.filter((each) => !declared.includes(each)).flatMap(({ effects }) => effects.untrackedCalls);
  const steps = stepsOf(calls, [], observer);
  const seen = seenIn(steps);
  const written = [
    ...declared.flatMap((each) => addDeclared(each, inputs, context)),
    ...seen.flatMap(({ files }) => files),
  ];
  const files = new Map(sortedSet(written.filter((path) => !RESTORE_FILE.test(path))).map((path) => [path, []]));
  const hints = {
    referenceAssemblies: new Set<string>(),
    runtimeAssemblies: new Set<string>(),
    commit: '',
    branch: '',
  };
  const described = describeOutputs({ files, inputs: new Set() }, observer.roots, hints);
  const outputs = described.outputs.flatMap((output) => (isCopy(output) ? [] : output));
  const problem = described.tooLarge
    ? `${described.tooLarge} is too large to store`
    : rewrittenBy(seen, buildFolders, context);
  const refusal = problem === undefined ? undefined : ({ code: 'Uncacheable', detail: problem } as const);
  if (!steps) return { outputs, doubt: refusal, unwatched: false };

  const folder = posix.dirname(observer.roots.store(observer.surroundings.solution.entry));
  const takesBuilt = (path: string, use: string): boolean =>
    files.has(path) || RESTORE_FILE.test(path) || (use === 'name' && isWithinAny(path, buildFolders));
  const stepInputs =
    steps.state === 'seen'
      ? addStepInputs(seen, { folder, inputs, folders: buildFolders, takesBuilt }, observer)
      : undefined;
  const { watched, doubt } = judgeSteps({ steps, inputs: stepInputs, before: [], outputs, earlier, folder }, observer);
  return { outputs, watched, doubt: refusal ?? doubt, unwatched: steps.state === 'unwatched' };
}

/** Gives the declared outputs that the restore wrote. */
function addDeclared(instance: Instance, inputs: InputSet, { observer, start }: Context): string[] {
  const rules = observer.rulesFor(instance.project);
  const items = declaredBy([instance], observer.roots);
  for (const name of rules.variables) inputs.add('msbuild', 'variable', name.toUpperCase());
  for (const pattern of [...rules.inputs, ...items.inputs.keys()]) inputs.addMatches('resolved', pattern);
  const outputs = [...items.outputs, ...rules.outputs.flatMap((glob) => observer.listing.glob(glob))];
  return outputs.filter((path) => isWritable(path) && start.precedesChangeOf(observer.roots.locate(path)));
}

/** Nothing measures the sources before a restore, so what a step found in one that it then wrote is not known. */
function rewrittenBy(
  seen: readonly SeenStep[],
  buildFolders: readonly string[],
  { observer }: Context,
): string | undefined {
  for (const { call, footprint, files } of seen) {
    const wasSought = (path: string): boolean =>
      [footprint.read, footprint.found, footprint.missing].some((paths) => paths.has(observer.roots.locate(path)));
    const path = files.find((each) => !isWithinAny(each, buildFolders) && wasSought(each));
    if (path) return `${call.description}, which looks at ${path} and then writes it`;
  }
  return undefined;
}
