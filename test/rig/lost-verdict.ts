import { beforeEach } from 'vitest';

// Under load, the client of MSBuild's server can drop the result of a good build, and exit with 1 (dotnet/msbuild#14172).
// vitest.config.ts runs a test again only if it failed after that happened: any other failure stands.

const AN_ERROR = /\berror( \w+)? ?:/;
const FUTD_SAW_FAILURE = /Restore failed|its log holds no error|[;:] dotnet failed/;

let lost = 0;

export function isLostVerdict(program, { status, output }) {
  return status === 1 && !AN_ERROR.test(output) && (program === 'dotnet' || FUTD_SAW_FAILURE.test(output));
}

export function noteVerdict(program, result) {
  if (isLostVerdict(program, result)) lost++;
  return result;
}

/** Gives a function that says whether one was lost since now. */
export function watchVerdicts() {
  const before = lost;
  return () => lost > before;
}

beforeEach(({ task, onTestFailed }) => {
  const wasLost = watchVerdicts();
  onTestFailed(() => {
    if (wasLost()) task.result.errors.at(-1).message += '\ndotnet failed without an error';
  });
});
