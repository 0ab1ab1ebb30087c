import { availableParallelism } from 'node:os';
import { InterruptedError, messageOf } from '../../../model/errors.js';
import { Refusal } from '../../../model/reasons.js';
import type { Diagnostic } from '../../../model/records.js';
import type { Session } from '../../session.js';
import type { Graph } from '../graph/graph.js';
import { closureOf } from '../graph/graph.js';
import { GraphCheck } from '../graph/graph-check.js';
import type { Progress } from '../graph/progress.js';
import { leftToSetVariables } from '../versions/ci-variables.js';
import { refreshVersions } from '../versions/refresh-versions.js';
import { DirectCompile } from './direct-compile.js';
import { EarlyCopies } from './early-copies.js';

interface Compiled {
  project: string;
  compile: DirectCompile;
  warnings: Diagnostic[] | Refusal;
}

/** Decides every project that it can, and gives the graph of those that are left. */
export async function decideAll(check: GraphCheck, named: ReadonlySet<string>): Promise<Graph> {
  for (const project of named) await check.decide(project);
  // Trying a record may have led to projects that the record which hit does not need.
  const open = [...named].filter((project) => check.open.has(project));
  const needed = new Set([...open, ...closureOf(open, (project) => check.open.get(project)?.dependencies ?? [])]);
  return new Map([...check.open].filter(([project]) => needed.has(project)));
}

/** Places hits and runs compilers, side by side across the graph, until all that is left needs MSBuild. */
export async function settleWithoutMSBuild(session: Session, progress: Progress): Promise<Graph> {
  const running = new Map<string, Promise<Compiled>>();
  const queue: [string, DirectCompile][] = [];
  const slots = availableParallelism();
  const earlyCopies = new EarlyCopies(session, progress);
  try {
    for (;;) {
      const check = new GraphCheck(session, progress, true, new Set(running.keys()));
      const open = await decideAll(check, progress.named);
      if (await progress.borrowing.fetchFor(open, check.today)) continue;
      let refreshed = false;
      for (const [project, { reason }] of open) {
        const plan = check.directPlans.get(project);
        if (!plan) continue;
        progress.direct.start(project);
        const refusal = plan.asksTool ? leftToSetVariables(plan.last, session, progress) : undefined;
        if (refusal) progress.direct.refuse(project, refusal);
        else if (plan.compiles)
          queue.push([
            project,
            new DirectCompile(plan, plan.reached ?? reason, check.startedAt, session, progress.direct),
          ]);
        else {
          const failure = await refreshVersions(plan, check.today, session, progress).catch(asRefusal);
          if (failure) progress.direct.refuse(project, failure);
          else refreshed = true;
        }
      }
      if (refreshed) continue;
      if (queue.length === 0 && running.size === 0) return open;

      // Checking again costs time, so the next check waits until a core would otherwise be idle.
      const { observer } = check.today;
      do {
        for (const [project, compile] of queue.splice(0, slots - running.size)) {
          const unprepared = await compile.prepare(observer).catch(asRefusal);
          if (session.signal.aborted) throw new InterruptedError();
          const warnings = unprepared ? Promise.resolve(unprepared) : compile.compile().catch(asRefusal);
          running.set(
            project,
            warnings.then((printed) => ({ project, compile, warnings: printed })),
          );
        }
        let compiled = false;
        const first = Promise.race(running.values()).finally(() => {
          compiled = true;
        });
        if (running.size < slots) await earlyCopies.placeUntil(() => compiled, open, observer);
        const { project, compile, warnings } = await first;
        running.delete(project);
        if (session.signal.aborted) throw new InterruptedError();
        const result =
          warnings instanceof Refusal ? warnings : await compile.finish(warnings, observer).catch(asRefusal);
        if (result instanceof Refusal) progress.direct.refuse(project, result);
        else progress.finish(result);
      } while (queue.length > 0);
    }
  } finally {
    await Promise.all(running.values());
    earlyCopies.withdraw();
  }
}

/** Whatever goes wrong in a direct compile, MSBuild can still build the project. */
function asRefusal(error: unknown): Refusal {
  return new Refusal(`futd could not run the compiler itself: ${messageOf(error)}`);
}
