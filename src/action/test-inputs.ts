import { getInput } from '@actions/core';
import type { Shard } from '../model/shard.js';
import { MAX_SHARDS, parseShard } from '../model/shard.js';
import { splitTestArguments } from '../steps/test/arguments.js';
import type { TestSettings } from '../steps/test/settings.js';
import type { InputReader } from './input-reader.js';

/** `forBuild` is what `test-arguments` holds for the build. */
export function readTestInputs(
  input: InputReader,
  wraps: boolean,
  testArguments: readonly string[],
): { tests: TestSettings | undefined; forBuild: string[]; shard: Shard | undefined } {
  const wanted = input.flag('test');
  const [planned, shardText, listed] = [getInput('plan-shards'), getInput('shard'), getInput('test-projects')];
  const plan = planned ? Number(planned) : undefined;
  const shard = shardText ? parseShard(shardText) : undefined;
  if (planned && !(/^[1-9]\d*$/.test(planned) && Number(planned) <= MAX_SHARDS))
    input.refuse('plan-shards', `a whole number from 1 to ${MAX_SHARDS}`);
  if (shardText && !shard) input.refuse('shard', `N/M, such as 2/4, with M at most ${MAX_SHARDS}`);
  if (planned && shardText) input.problems.push('The inputs "plan-shards" and "shard" belong to different jobs.');
  const needing = ['test-arguments', 'test-projects', 'plan-shards', ...(wraps ? [] : ['shard'])].find((name) =>
    getInput(name),
  );
  if (needing && !wanted) input.problems.push(`The input "${needing}" needs "test" to be true.`);

  const sorted = input.attempt(() => splitTestArguments(testArguments));
  if (!wanted || !sorted) return { tests: undefined, forBuild: [], shard };
  const projects = listed ? listed.split(/\s*\n\s*/) : undefined;
  return {
    tests: { arguments: sorted.test, resultsDirectory: sorted.resultsDirectory, projects, shard, plan },
    forBuild: sorted.build,
    shard,
  };
}

/** A planned shard has other projects on each run, and is the same job all the same. */
export function matrixLessProjects(): string {
  const [matrix, projects] = [getInput('matrix'), getInput('test-projects')];
  return projects ? matrix.replace(JSON.stringify(projects), 'null') : matrix;
}
