import { classifyArguments } from '../../dotnet/arguments.js';
import type { Setup } from './setup.js';

/** A solution translates a platform's name, and refuses a runtime. */
const TREATED_OTHERWISE = /^(Platform|RuntimeIdentifier)$/i;

/** The configuration that a solution is asked for on Any CPU, if that is certain and it passes all else on unchanged. */
export function plainConfigurationOf({ switches, traits, solutionTargets, settings }: Setup): string | undefined {
  const { properties } = classifyArguments(switches);
  const variables = Object.entries(settings.environment).flatMap(([name, value]) => (value ? name : []));
  const isConfiguration = (name: string): boolean => name.toLowerCase() === 'configuration';
  const [requested = 'Debug', other] = new Set(
    properties.flatMap(([name, value]) => (isConfiguration(name) ? value : [])),
  );
  const isInDoubt =
    other !== undefined ||
    solutionTargets.shaping ||
    variables.some(isConfiguration) ||
    [...variables, ...properties.map(([name]) => name)].some((name) => TREATED_OTHERWISE.test(name)) ||
    traits.has('chooses-runtime');
  return isInDoubt ? undefined : requested;
}
