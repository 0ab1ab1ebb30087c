import type { Emit } from '../model/events.js';
import type { Settings } from '../model/settings.js';
import { type RunResult, run } from '../steps/build/build.js';
import { planShipping } from '../steps/publish/plan.js';
import { ship } from '../steps/publish/ship.js';
import { type Setup, setUp } from '../steps/setup/setup.js';
import { whyUnsupported } from '../steps/setup/unsupported.js';
import { whyNoProject } from './pass-on.js';
import { type Call, type LeftToDotnet, wordsFor } from './read-call.js';
import { restoreAlone } from './restore-alone.js';

/** How futd does a call that is worded for dotnet. Of `dotnet test` it covers the build. */
export interface CallPlan {
  setup: Setup;
  perform: (setup: Setup, emit: Emit) => Promise<RunResult>;
}

/** `base` holds futd's own settings. Throws UsageError if the solution or the SDK is missing. */
export async function planCall(call: Call, base: Settings, signal: AbortSignal): Promise<CallPlan | LeftToDotnet> {
  const { verb } = call;
  const settings: Settings = { ...base, solution: call.target, dotnetArguments: wordsFor('build', call) };
  const planned = async (chosen: Settings, perform: CallPlan['perform']): Promise<CallPlan | LeftToDotnet> => {
    const setup = await setUp(chosen, signal);
    const unsupported = whyUnsupported(setup);
    return unsupported ? { why: unsupported.detail } : { setup, perform };
  };

  const why = whyNoProject(settings);
  if (why) return { why };
  if (verb === 'restore')
    return planned({ ...settings, onlyRestores: true }, (setup, emit) => restoreAlone(setup, emit, signal));
  if (verb === 'build' || verb === 'test') return planned(settings, (setup, emit) => run(verb, setup, emit, signal));
  const plan = planShipping(verb, call, base);
  return 'why' in plan ? plan : planned(plan.settings, (setup, emit) => ship(setup, plan, emit, signal));
}
