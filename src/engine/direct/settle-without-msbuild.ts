import { availableParallelism } from 'node:os';
import { type Graph, reach } from '../../check/plan-wave.js';
import { InterruptedError } from '../../model/errors.js';
import type { Diagnostic } from '../../model/records.js';
import { GraphCheck } from '../graph-check.js';
import type { Progress } from '../progress.js';
import type { Session } from '../session.js';
import { DirectCompile } from './direct-compile.js';
import { EarlyCopies } from './early-copies.js';

interface Compiled {
  project: string;
  job: DirectCompile;
  warnings: Diagnostic[] | undefined;
}

/** Decides every project that it can, and gives the graph of those that are left. */
export async function decideAll(check: GraphCheck, progress: Progress): Promise<Graph> {
  for (const project of progress.named) await check.decide(project);
  // Trying a record may have led to projects that the record which hit does not need.
  const named = [...progress.named].filter((project) => check.open.has(project));
  const needed = new Set([...named, ...reach(named, (project) => check.open.get(project)?.dependencies ?? [])]);
  return new Map([...check.open].filter(([project]) => needed.has(project)));
}

/** Places hits and runs compilers, side by side across the graph, until all that is left needs MSBuild. */
export async function settleWithoutMSBuild(session: Session, progress: Progress): Promise<Graph> {
  const running = new Map<string, Promise<Compiled>>();
  const queue: [string, DirectCompile][] = [];
  const slots = availableParallelism();
  const earlyCopies = new EarlyCopies(session, progress);
  const notStarted = (error: unknown): false => {
    if (error instanceof InterruptedError) throw error;
    return false;
  };
  try {
    for (;;) {
      const check = new GraphCheck(session, progress, true, new Set(running.keys()));
      const open = await decideAll(check, progress);
      for (const [project, { reason }] of open) {
        const plan = check.directPlans.get(project);
        if (!plan) continue;
        progress.triedDirectly.add(project);
        queue.push([project, new DirectCompile(plan, reason, check.startedAt, session, progress)]);
      }
      if (queue.length === 0 && running.size === 0) return open;

      // Checking again costs time, so it waits until a core would otherwise be idle.
      const { observer } = check.today;
      do {
        for (const [project, job] of queue.splice(0, slots - running.size)) {
          // Whatever goes wrong here, MSBuild can still build the project.
          const ready = await job.prepare(observer).then(() => true, notStarted);
          const warnings = ready ? job.compile().catch(() => undefined) : Promise.resolve(undefined);
          running.set(
            project,
            warnings.then((printed) => ({ project, job, warnings: printed })),
          );
        }
        let compiled = false;
        const first = Promise.race(running.values()).finally(() => {
          compiled = true;
        });
        if (running.size < slots) await earlyCopies.placeUntil(() => compiled, open, observer);
        const { project, job, warnings } = await first;
        running.delete(project);
        if (session.signal.aborted) throw new InterruptedError();
        if (warnings) await job.finish(warnings, observer).catch(notStarted);
      } while (queue.length > 0);
    }
  } finally {
    await Promise.all(running.values());
    earlyCopies.withdraw();
  }
}
