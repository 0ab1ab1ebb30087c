import { InterruptedError, messageOf } from '../../model/errors.js';
import type { LauncherPlan } from './plan.js';
import { installScript } from './posix.js';
import { installExecutable } from './windows.js';

export type { LauncherPlan };

/** Puts a program called `dotnet` in the plan's folder. It diverts the plan's verbs, and passes on every other call. */
export async function installLauncher(plan: LauncherPlan): Promise<void> {
  if (plan.signal.aborted) throw new InterruptedError();
  try {
    if (process.platform === 'win32') await installExecutable(plan);
    else installScript(plan);
  } catch (error) {
    if (error instanceof InterruptedError) throw error;
    throw new Error(`Could not make a stand-in for dotnet in ${plan.folder}: ${messageOf(error)}`, { cause: error });
  }
}
