import { getInput } from '@actions/core';
import { UsageError } from '../model/errors.js';
import { type Settings, STAMP_POLICIES } from '../model/settings.js';

export interface ActionInputs {
  settings: Settings;
  verify: boolean;
  /** Tells this job from the workflow's others. */
  job: string;
}

export function readInputs(cacheDirectory: string): ActionInputs {
  const { env } = process;
  const configuration = getInput('configuration');
  return {
    settings: {
      directory: env.GITHUB_WORKSPACE || process.cwd(),
      // The runner gives these to actions alone. A build step would not have them, and must not write the cache.
      environment: Object.fromEntries(
        Object.entries(env).filter(([name]) => !/^(INPUT_|STATE_|ACTIONS_RUNTIME_TOKEN$)/.test(name)),
      ),
      solution: getInput('solution') || undefined,
      dotnetArguments: [
        ...(configuration ? ['--configuration', configuration] : []),
        ...splitWords(getInput('arguments')),
      ],
      cacheDirectory,
      maxCacheBytes: Number.POSITIVE_INFINITY,
      stamps: choice('stamps', STAMP_POLICIES),
      salt: '',
      force: false,
      readOnly: false,
      mapPaths: false,
    },
    verify: choice('verify', ['false', 'true']) === 'true',
    job: JSON.stringify([env.GITHUB_WORKFLOW, env.GITHUB_JOB, getInput('matrix')]),
  };
}

/** The first of `allowed` is the default. */
function choice<T extends string>(name: string, allowed: readonly T[]): T {
  const given = getInput(name);
  const value = allowed.find((each) => given === '' || each === given.toLowerCase());
  if (!value) throw new UsageError(`The input "${name}" is "${given}". It must be one of: ${allowed.join(', ')}.`);
  return value;
}

/** Splits at white space outside quotes. A backslash is a plain character, as in a Windows path. */
export function splitWords(text: string): string[] {
  const quoted = /"([^"]*)"|'([^']*)'/g;
  if (/["']/.test(text.replace(quoted, '')))
    throw new UsageError('The input "arguments" has a quote that is never closed.');
  return (text.match(/(?:"[^"]*"|'[^']*'|[^\s"'])+/g) ?? []).map((word) => word.replace(quoted, '$1$2'));
}
