import { InterruptedError } from '../../model/errors.js';
import type { Emit } from '../../model/events.js';
import { ROOT_NAMES, rootOf } from '../../model/paths.js';
import type { Report } from '../../model/report.js';
import { saveLastRun } from '../../tools/explain.js';
import { ancestorsOf } from '../../workspace/files.js';
import { Roots } from '../../workspace/roots.js';
import { type RunResult, run } from '../build/build.js';
import { emptyReport } from '../empty-report.js';
import { restore } from '../restore/restore.js';
import { Session } from '../session.js';
import type { Setup } from '../setup/setup.js';
import { projectsLeftOut } from './left-out.js';
import type { ShippingPlan } from './plan.js';
import { Shipment } from './shipment.js';

/** `futd publish` and `futd pack`: builds, then puts back the results of an earlier run or has dotnet make them. */
export async function ship(given: Setup, plan: ShippingPlan, emit: Emit, signal: AbortSignal): Promise<RunResult> {
  const setup = { ...given, roots: withOutput(given.roots, plan.output) };
  const built = plan.builds
    ? await run(plan.verb, setup, emit, signal, (session) => projectsLeftOut(session, plan))
    : await withoutBuild(setup, plan, emit, signal);
  const { session } = built;
  if (!built.report.success) return built;
  let outcome: Partial<Report>;
  try {
    const shipment = await new Shipment(session, plan, built.report.projects).make();
    outcome = { shipment, success: shipment.outcome !== 'failed' };
  } catch (error) {
    if (!(error instanceof InterruptedError)) throw error;
    outcome = { error: error.message, success: false };
  } finally {
    session.close();
  }
  const report = { ...built.report, ...outcome, milliseconds: Date.now() - setup.startedAt.getTime() };
  saveLastRun(session, report);
  return { report, session };
}

async function withoutBuild(setup: Setup, { verb }: ShippingPlan, emit: Emit, signal: AbortSignal): Promise<RunResult> {
  const session = new Session(setup, emit, signal);
  // It restores nothing, but finds the package folder.
  await restore(session);
  return { session, report: emptyReport(verb, setup) };
}

/** A record may write outside the workspace only in the folder that the user names today. */
function withOutput(roots: Roots, output: string | undefined): Roots {
  if (!output || rootOf(roots.store(output)) === 'workspace') return roots;
  const holdsRoot = ROOT_NAMES.some((name) => ancestorsOf(roots.paths[name]).includes(output));
  return holdsRoot ? roots : new Roots(roots.paths, { ...roots.options, output });
}
