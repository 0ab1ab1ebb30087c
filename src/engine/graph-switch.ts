// `-graph` changes how MSBuild schedules a build, and for most solutions nothing else. So futd builds in its usual waves,
// and leaves the build to dotnet only where a graph would make other files. A graph builds every reference that
// evaluation finds, for all of its frameworks and with the command line's properties, and it sets IsGraphBuild.
import { neededVariants } from '../check/needed.js';
import type { Reason } from '../model/reasons.js';
import { cleanOutputs } from '../workspace/clean.js';
import type { Progress } from './progress.js';
import type { Session } from './session.js';

const because = (difference: string): Reason => ({
  code: 'Uncacheable',
  detail: `with -graph, dotnet may make other files than in an ordinary build, since ${difference}`,
});

/** Why a graph build must be left to dotnet, as far as is known before anything is built. */
export function whyGraphCannotStart(session: Pick<Session, 'setup' | 'look'>, progress: Progress): Reason | undefined {
  const { args, solutionTargets } = session.setup;
  if (!args.graph) return undefined;
  if (solutionTargets.length > 0) return because('the solution has targets of its own');
  const { observer } = session.look();
  const reader = progress.restoreInputs.find(
    ([kind, name]) => kind === 'file' && /\$\(\s*IsGraphBuild\b/i.test(observer.textOf(name) ?? ''),
  );
  return reader && because(`${reader[1]} reads IsGraphBuild`);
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
    progress.leaveOut(project);
  }
}
