import { dirname } from 'node:path';
import { whyAnalysed } from '../../dotnet/analysis-tools.js';
import type { Reason } from '../../model/reasons.js';
import { Refusal } from '../../model/reasons.js';
import type { Setup } from './setup.js';

/** Earlier MSBuilds, and later ones that are told to act like them, leave most of a task's parameters out of the log. */
const OLDEST_SDK = '8.0.400';
const FULL_LOGS_FROM = '17.12';
/** Earlier SDKs escape these characters in the path of a filter's solution, and then cannot find it. */
const FILTERS_ANYWHERE_FROM = '9.0.300';
const ESCAPED_BY_FILTERS = /[%*?@$();']/;

/** Not by `localeCompare`, which takes longer to start than a small solution does to check. */
function compare(a: string, b: string): number {
  const padded = (version: string): string => version.replace(/\d+/g, (part) => part.padStart(9, '0'));
  return padded(a) < padded(b) ? -1 : padded(a) > padded(b) ? 1 : 0;
}

/** Why the whole build must be left to dotnet, with nothing cached, if it must. */
export function whyUnsupported({ args, sdk, settings, solution }: Setup): Refusal | undefined {
  const analysed = whyAnalysed([settings.directory, dirname(solution.entry)], settings.environment);
  if (analysed) return analysed;
  if (args.unsupported)
    return new Refusal(`with ${args.unsupported}, dotnet does something other than an ordinary build`);
  if (!sdk.msbuild && compare(sdk.version, OLDEST_SDK) < 0)
    return new Refusal(`SDK ${sdk.version} does not log what a build reads; futd needs ${OLDEST_SDK} or later`);
  const disabled = settings.environment.MSBUILDDISABLEFEATURESFROMVERSION;
  return disabled && compare(disabled, FULL_LOGS_FROM) <= 0
    ? new Refusal('with MSBUILDDISABLEFEATURESFROMVERSION, MSBuild does not log what a build reads')
    : undefined;
}

/** Why MSBuild can only be given the whole solution, if that is so. */
export function whyNoPartialBuilds({ sdk, solution }: Setup): Reason | undefined {
  const character = ESCAPED_BY_FILTERS.exec(solution.file ?? '')?.[0];
  if (!character || sdk.msbuild || compare(sdk.version, FILTERS_ANYWHERE_FROM) >= 0) return undefined;
  return {
    code: 'NeededInWave',
    detail: `SDK ${sdk.version} cannot build part of a solution with "${character}" in its path; ${FILTERS_ANYWHERE_FROM} and later can`,
  };
}
