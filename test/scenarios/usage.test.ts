import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { needsSdk } from '../rig/needs.ts';
import { repository, start } from '../rig/process.ts';
import { library, solution } from '../rig/solutions.ts';
import { filesBelow, workspace } from '../rig/workspace.ts';

const plain = solution(library('Lib'));

describe('bad usage', () => {
  it.each([
    ['no solution', {}, ['build'], 'There is no solution or project in'],
    ['two solutions', { ...plain, 'Other.sln': '' }, ['build'], 'more than one solution or project'],
    ['a missing solution', plain, ['build', 'Nope.sln'], 'Nope.sln does not exist'],
    ['a file of another kind', plain, ['build', '.gitignore'], 'is not a solution'],
    [
      'a malformed .slnx',
      { 'All.slnx': '<Solution>\n<Project Path="a">\n</Solution>' },
      ['check'],
      'All.slnx is not a valid solution: line 3',
    ],
    ['a malformed .slnf', { 'All.slnf': '{\n"solution": ]' }, ['build'], 'All.slnf is not valid JSON: line 2'],
    ['a mistyped option', plain, ['build', '--forse'], /unknown option '--forse'\s+\(Did you mean --force\?\)/],
    ['a mistyped command', plain, ['biuld'], 'Did you mean build?'],
    ['an unknown policy', plain, ['build', '--stamps', 'often'], 'Allowed choices are auto, keep, exact'],
    ['a property with no value', plain, ['build', '-p:Version'], 'Name=Value'],
    ['a value to hold', plain, ['build', '--hold', 'Version=1'], '--hold: give the name of a property'],
    ['a bad size', plain, ['cache', 'prune', '--max-size', 'lots'], '"lots" is not a size'],
    [
      'a bad futd.json',
      { ...plain, 'futd.json': '{\n  "projects": { "*": { "input": [] } } }' },
      ['build'],
      'futd.json(2,24): "input" is not a setting',
    ],
    [
      'an SDK that is not installed',
      { ...plain, 'global.json': '{"sdk":{"version":"99.0.100"}}' },
      ['build'],
      /No installed \.NET SDK matches .*global\.json\. Installed: \d/,
    ],
    ['nothing to explain', plain, ['explain'], 'holds no run for'],
  ])('gets one clear message and status 2: %s', { tags: ['quick'] }, async (_, files, args, message) => {
    const { status, output } = await workspace(files, { git: false }).startFutd(args).finished;
    expect(output).toMatch(message);
    expect(output).toMatch(/^futd: error: .*\n(\(Did you.*\n)?$/);
    expect(status).toBe(2);
  });

  it('says so when there is no dotnet, and still writes the report', async () => {
    const repo = workspace(plain, { git: false });
    const run = await repo.futd('build', { env: { PATH: repo.home } });
    expect(run.output).toMatch(/^futd: error: dotnet was not found on the PATH.*\n$/);
    expect(run).toMatchObject({ status: 2, report: { version: 1, success: false, projects: [] } });
  });
});

it('runs from a folder with no node_modules', async () => {
  const repo = workspace({}, { git: false });
  cpSync(join(repository, 'dist'), repo.path('copy'), { recursive: true });
  const { status, output } = await start(process.execPath, [repo.path('copy/cli.js'), 'build', '--help'], {
    cwd: repo.root,
  }).finished;
  expect(status).toBe(0);
  expect(output).toContain('Examples:');
});

it.runIf(needsSdk(10))('builds the example, whose tests then pass from the cache', async () => {
  const example = join(repository, 'examples', 'shop');
  const sources = filesBelow(example).filter((file) => !/(^|\/)(bin|obj)\//.test(file));
  const repo = workspace(Object.fromEntries(sources.map((file) => [file, readFileSync(join(example, file))])));
  expect((await repo.seed()).uncached).toEqual([]);
  expect((await repo.buildFresh()).report.waves).toBe(0);
  expect((await repo.dotnet(['test', '--no-build'])).output).toMatch(/Failed: +0, Passed: +[1-9]/);
});
