import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Shard } from '../model/shard.js';
import { MAX_SHARDS, parseShard } from '../model/shard.js';
import { splitTestArguments } from '../steps/test/arguments.js';
import type { TestSettings } from '../steps/test/settings.js';
import { withResponseFiles } from './options.js';

export interface TestOptions {
  filter?: string;
  settings?: string;
  collect?: string[];
  logger?: string[];
  resultsDirectory?: string;
  jobs?: number;
  project?: string[];
  shard?: Shard;
  plan?: number;
}

const repeatable = (value: string, all: string[] = []): string[] => [...all, value];

function upTo(most: number): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from 1 to ${most}.`);
  };
}

function shardOf(text: string): Shard {
  const shard = parseShard(text);
  if (!shard) throw new InvalidArgumentError(`Give N/M, such as 2/4, with N from 1 to M and M at most ${MAX_SHARDS}.`);
  return shard;
}

export const shardOption = (): Option =>
  new Option('--shard <N/M>', 'test only the Nth of M fixed parts of the solution').argParser(shardOf);

export function addTestOptions(command: Command): Command {
  return command
    .option('--filter <expression>', 'run only the tests that match')
    .option('-s, --settings <file>', 'a .runsettings file')
    .option('--collect <name>', 'a VSTest data collector, such as "XPlat Code Coverage"', repeatable)
    .option('-l, --logger <logger>', 'a VSTest logger; TRX is always written', repeatable)
    .option('--results-directory <dir>', 'where results go (default: TestResults beside the solution)')
    .option('-j, --jobs <count>', 'how many test projects run at once (default: one for each core)', upTo(1024))
    .option('--project <path>', 'test only this project; may be repeated', repeatable)
    .addOption(shardOption().conflicts('project'))
    .addOption(
      new Option('--plan <parts>', 'run no test; split the stale ones by recorded time, for --project')
        .argParser(upTo(MAX_SHARDS))
        .conflicts('shard'),
    );
}

/** `forDotnet` is what follows `--`. What it holds for the build is given back. */
export function testSettingsOf(
  options: TestOptions & { msbuild?: string },
  forDotnet: readonly string[],
): { tests: TestSettings; forBuild: string[] } {
  const { build, test, resultsDirectory } = splitTestArguments(withResponseFiles(forDotnet, options));
  const own = (['filter', 'settings', 'collect', 'logger'] as const).flatMap((name) =>
    [options[name] ?? []].flat().flatMap((value) => [`--${name}`, value]),
  );
  const { jobs, project: projects, shard, plan } = options;
  return {
    forBuild: build,
    tests: {
      arguments: [...own, ...test],
      resultsDirectory: options.resultsDirectory ?? resultsDirectory,
      jobs,
      projects,
      shard,
      plan,
    },
  };
}
