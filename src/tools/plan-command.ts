import type { Report } from '../model/report.js';
import type { Settings } from '../model/settings.js';
import { planBuild } from '../steps/build/build.js';
import type { CallPlan } from '../steps/call-plan.js';
import { planTests } from '../steps/test/plan.js';
import type { TestSettings } from '../steps/test/settings.js';
import { planVerify } from './verify/verify.js';

/** The plan of the command that the command line or the action's inputs name. */
export function planCommand(command: Report['command'], settings: Settings, tests?: TestSettings): CallPlan {
  if (command === 'test') return planTests(settings, tests ?? { arguments: [] });
  return command === 'verify' ? planVerify(settings) : planBuild(command, settings);
}
