import { whyAnalysed } from '../dotnet/analysis-tools.js';
import { expandResponseFiles } from '../dotnet/response-files.js';
import type { Job } from '../job/wrapped/environment.js';
import type { Environment } from '../model/settings.js';
import { whyResultsEscape } from '../steps/test/result-files.js';
import { whyNoProject } from './pass-on.js';
import { type Call, type LeftToDotnet, readCall, type Verb, whyDeploys } from './read-call.js';

const SHIPPERS: readonly Verb[] = ['publish', 'pack'];

/** Reads a call, and makes those of the engine's checks that need neither the solution nor the SDK. */
export function glanceAt(
  verb: Verb,
  args: readonly string[],
  { settings }: Job,
  environment: Environment,
  directory: string,
): Call | LeftToDotnet {
  const call = readCall(verb, expandResponseFiles(args, directory));
  if ('why' in call) return call;
  try {
    const why =
      whyNoProject({ ...settings, environment, directory, solution: call.target }) ??
      whyAnalysed([directory], environment) ??
      (verb === 'test' ? whyResultsEscape(call) : undefined) ??
      (SHIPPERS.includes(verb) ? whyDeploys(call) : undefined);
    return why ? { why } : call;
  } catch {
    // The engine meets the same error, and words it.
    return call;
  }
}
