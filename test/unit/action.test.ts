import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { readInputs } from '../../src/action/inputs.ts';
import { inertLine } from '../../src/action/log.ts';
import { describeSnapshot, isFromBuilder, snapshotKeys } from '../../src/store/actions-policy.ts';
import { commandsIn, manifest } from '../rig/runner.ts';
import { temporaryFolder } from '../rig/temporary.ts';

describe('inputs', () => {
  afterEach(() => vi.unstubAllEnvs());
  const read = (inputs, workspace = temporaryFolder({ 'src/file': '' })) => {
    vi.stubEnv('GITHUB_WORKSPACE', workspace);
    for (const [name, value] of Object.entries(inputs)) vi.stubEnv(`INPUT_${name.toUpperCase()}`, value);
    return readInputs('step');
  };
  const switches = Object.keys(manifest.inputs).filter((name) => /^(true|false)$/.test(manifest.inputs[name].default));

  it.each([
    ...switches.map((name) => [
      { [name]: 'yes' },
      new RegExp(`"${name}" is "yes". It must be one of: (false, true|true, false)`),
    ]),
    [{ 'working-directory': 'src/file' }, /must be a folder that exists/],
    [{ solution: '**/*.sln' }, /one path, such as src\/App.sln/],
    [{ configuration: '--help' }, /a name such as Release/],
    [{ arguments: '-p:A="open' }, /never closed/],
    [{ 'check-only': 'true', verify: 'true' }, /cannot both be true/],
    [{ comment: 'true' }, /needs "github-token"/],
    [{ 'github-token': 'two words' }, /^The input "github-token" must be one token, with no space in it.$/],
  ])('refuses %j', (inputs, message) => expect(() => read(inputs)).toThrow(message));

  it('reads an @file as dotnet does, so that its options reach the right command', () => {
    const workspace = temporaryFolder({ 'build.rsp': '-f\nnet10.0', 'test.rsp': '--filter\nA B' });
    const { settings, tests } = read(
      { arguments: '@build.rsp', test: 'true', 'test-arguments': '@test.rsp' },
      workspace,
    );
    expect([settings.dotnetArguments, tests.arguments]).toEqual([
      ['-f', 'net10.0'],
      ['--filter', 'A B'],
    ]);
  });

  it('has the same defaults as action.yml', () => {
    const workspace = temporaryFolder();
    const blank = read({}, workspace);
    const declared = Object.fromEntries([...switches, 'stamps'].map((name) => [name, manifest.inputs[name].default]));
    expect(read(declared, workspace)).toEqual(blank);
  });

  it("keeps every token from the build's environment", () => {
    for (const name of ['ACTIONS_RUNTIME_TOKEN', 'ACTIONS_ID_TOKEN_REQUEST_TOKEN', 'FUTD_TOKEN'])
      vi.stubEnv(name, 'hidden-1');
    const { token, settings } = read({ 'github-token': 'hidden-2', 'working-directory': 'src' });
    expect(token).toBe('hidden-2');
    expect(JSON.stringify(settings)).not.toContain('hidden-');
    expect(settings.directory).toBe(join(process.env.GITHUB_WORKSPACE, 'src'));
  });

  it('labels a job by its matrix and what it builds', () => {
    const matrix = '{"os":"linux","sdk":{"major":10}}';
    expect(read({ matrix, configuration: 'Release' }).labels).toEqual(['linux', '10', 'Release']);
  });
});

it.each(['::error::x', ' \t::add-mask::x', 'a\r::error::x', 'a ##[error]x', 'A.cs(1,2): error CS1: bad [A.csproj]'])(
  'makes the line %j inert',
  (line) => {
    expect(commandsIn(line)).toHaveLength(1);
    expect(commandsIn(inertLine(line))).toEqual([]);
  },
);

it('says whose snapshot was read', () => {
  const run = { GITHUB_REF: 'refs/pull/12/merge', GITHUB_SHA: '0123456789abcdef' };
  const read = (context, job) =>
    describeSnapshot(snapshotKeys('a.sln', context, job, run).save, snapshotKeys('a.sln', 'c', 'j'));
  expect(read('c', 'j')).toBe("This job's, from pull request 12 at 0123456789");
  expect(read('c', 'other')).toMatch(/^Another job's, from/);
  expect(read('other', 'j')).toMatch(/^One for another SDK/);
  const keys = snapshotKeys('a.sln', 'c', 'j', { ...run, GITHUB_REF: 'refs/heads/Fix/Ünïcode' });
  for (const key of [keys.save.toLowerCase(), keys.save.toUpperCase()])
    expect(describeSnapshot(key, keys)).toBe("This job's, from Fix/Ünïcode at 0123456789");
});

it('lets shards with no planner go on saving', () => {
  const keys = (role, context = 'c') => snapshotKeys('a.sln', context, role, {}, role);
  const saved = [keys('builder'), keys('shard'), keys('builder', 'other')].map(({ save }) => save);
  expect(saved.map((key) => isFromBuilder(key, keys('shard')))).toEqual([true, false, false]);
});
