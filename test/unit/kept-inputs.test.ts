import { expect, it } from 'vitest';
import { keepInputs, restoreInputs } from '../../src/action/kept-inputs.ts';

const JOB = { ACTIONS_RUNTIME_TOKEN: 'of-the-job' };
const TOKENS = { 'INPUT_SERVER-TOKEN': 'secret-1', 'INPUT_GITHUB-TOKEN': 'secret-2', FUTD_TOKEN: 'secret-3' };
const MAIN = { ...JOB, ...TOKENS, INPUT_SALT: 'a', INPUT_ARGUMENTS: '-p:Key=secret-4', 'INPUT_JOB-STATUS': 'success' };

it("replaces every input but the job's status, and stores no secret", () => {
  const stored = JSON.stringify(keepInputs(MAIN));
  const post = { ...JOB, INPUT_SALT: '', INPUT_FORCE: 'odd', INPUT_ARGUMENTS: '"', 'INPUT_JOB-STATUS': 'failure' };
  restoreInputs(JSON.parse(stored), post);
  expect(post).toEqual({ ...JOB, ...TOKENS, INPUT_SALT: 'a', 'INPUT_JOB-STATUS': 'failure' });
  expect(stored + Buffer.from(JSON.parse(stored).tokens, 'base64')).not.toContain('secret');
});

it.each([undefined, 'another'])("opens no token with the job's token %s", (ACTIONS_RUNTIME_TOKEN) => {
  const post = { ACTIONS_RUNTIME_TOKEN, 'INPUT_SERVER-TOKEN': 'given' };
  restoreInputs(keepInputs(MAIN), post);
  expect(post).toEqual({ ACTIONS_RUNTIME_TOKEN, 'INPUT_SERVER-TOKEN': 'given', INPUT_SALT: 'a' });
});
