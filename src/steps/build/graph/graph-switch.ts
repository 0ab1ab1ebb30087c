// `-graph` changes how MSBuild schedules a build, and for most solutions nothing else. So futd builds in its usual waves,
// and leaves the build to dotnet only where a graph would make other files. A graph builds every reference that
// evaluation finds, for all of its frameworks and with the command line's properties, and it sets IsGraphBuild.

import { classifyArguments } from '../../../dotnet/arguments.js';
import type { Reason } from '../../../model/reasons.js';
import { cleanOutputs } from '../../../workspace/clean.js';
import type { Session } from '../../session.js';
import type { Graph } from './graph.js';
import { neededVariants } from './needed.js';
import type { Progress } from './progress.js';

const because = (difference: string): Reason => ({
  code: 'Uncacheable',
  detail: `with -graph, dotnet may make other files than in an ordinary build, since ${difference}`,
});

/** A project does not pass these properties on to its references as it got them. */
const NOT_PASSED_ON = /^(TargetFramework|RuntimeIdentifier|SelfContained)$/i;

/** Why a graph build must be left to dotnet, as far as is known before anything is built. */
export function whyGraphCannotStart({ setup }: Pick<Session, 'setup'>, progress: Progress): Reason | undefined {
  const { args, solution, solutionTargets, switches } = setup;
  if (!args.graph) return undefined;
  if (solutionTargets.shaping) return because('the solution has targets of its own');
  if (progress.unlikeGraph) return because(progress.unlikeGraph);
  const [property] = classifyArguments(switches).properties.find(([name]) => NOT_PASSED_ON.test(name)) ?? [];
  const hasNamedReferences = progress.named.size > solution.named.length;
  return property && hasNamedReferences ? because(`${property} is set for a project with references`) : undefined;
}

/** What an earlier build showed of a project that is the same but for its sources. This spares building twice. */
export function whyGraphWillDiffer({ setup }: Pick<Session, 'setup'>, graph: Graph): Reason | undefined {
  const known = [...graph.values()].find(({ named, reshaped, record }) => named && !reshaped && record?.unlikeGraph);
  return setup.args.graph && known?.record?.unlikeGraph ? because(known.record.unlikeGraph) : undefined;
}

/** Why the projects, as they are now settled, are not what a graph build would leave. */
export function whyGraphDiffers(
  { setup, settled }: Pick<Session, 'setup' | 'settled'>,
  progress: Progress,
): Reason | undefined {
  if (!setup.args.graph) return undefined;
  for (const [project, needed] of neededVariants(progress.named, (each) => settled.get(each))) {
    const record = settled.get(project);
    if (record?.unlikeGraph) return because(record.unlikeGraph);
    if (!record?.named || record.variants.some(({ id, named }) => named !== needed.has(id)))
      return because(`${project} is referred to with other properties, or for only some of its frameworks`);
  }
  return undefined;
}

/** Takes back every project, so that dotnet finds nothing up to date. */
export function discardSettled({ roots, settled }: Pick<Session, 'roots' | 'settled'>, progress: Progress): void {
  for (const { project, folders, outputs } of settled.all()) {
    const written = outputs.map(({ path }) => path);
    cleanOutputs(roots, project, folders, written, () => false);
    progress.reopen(project);
    progress.removeNewFiles(project);
    progress.leaveOut(project);
  }
}
