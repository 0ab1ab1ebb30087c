import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, it, onTestFinished } from 'vitest';
import { events, REPOSITORY, runJob } from '../rig/runner.ts';
import { Site } from '../rig/server.ts';
import { FRAMEWORK, library, solution } from '../rig/solutions.ts';
import { testProject } from '../rig/test-projects.ts';
import { filesBelow, Workspace } from '../rig/workspace.ts';
import { ActionsCacheStandIn } from '../stand-ins/actions-cache.ts';
import { GitHubApiStandIn } from '../stand-ins/github-api.ts';
import { jobs } from '../stand-ins/oidc-issuer.ts';

const files = solution(
  library('Lib'),
  testProject('A', 'xunit2', { references: ['Lib'], text: 'Lib.Text()' }),
  testProject('B', 'xunit2'),
);
const repo = new Workspace(files);
const runs = join(repo.home, 'runs');
const service = new ActionsCacheStandIn();
const api = new GitHubApiStandIn(REPOSITORY);

/** Also gives the projects whose test really ran. */
async function job(event, inputs, env = {}) {
  rmSync(runs, { recursive: true, force: true });
  mkdirSync(runs);
  const given = { test: 'true', 'cache-packages': 'false', ...inputs };
  const run = await runJob(repo, service, event, { api, inputs: given, env: { RUNS: runs, ...env } });
  return {
    ...run,
    ran: readdirSync(runs)
      .map((name) => name[0])
      .sort(),
  };
}

beforeAll(() => Promise.all([service.start(), api.start()]));
afterEach(() => {
  expect([...service.violations, ...api.violations]).toEqual([]);
  repo.write(files);
});
afterAll(async () => {
  await Promise.all([service.stop(), api.stop()]);
  repo.dispose();
});

it('plans shards, keeps what each learns for the next run, and keeps a pull request from main', async () => {
  const plan = async (event) => {
    const run = await job(event, { 'plan-shards': '3' });
    expect([run.status, run.ran], run.output).toEqual([0, []]);
    return { ...run, shards: JSON.parse(run.outputs['test-matrix']).include };
  };
  const shard = (event, entry) =>
    job(
      event,
      { shard: entry.shard, 'test-projects': entry.projects, matrix: JSON.stringify(entry, undefined, 2) },
      { GITHUB_JOB: 'test' },
    );

  const { shards } = await plan(events.push());
  expect(shards).toEqual([
    { shard: '1/3', projects: 'A/A.csproj' },
    { shard: '2/3', projects: 'B/B.csproj' },
  ]);
  for (const entry of shards)
    expect(await shard(events.push(), entry)).toMatchObject({ status: 0, built: [], ran: [entry.projects[0]] });
  // The plan's snapshot and its catalogue, and one small archive for each shard.
  expect(service.entries.map(({ key }) => key.split('-')[1])).toEqual(['v1', 'catalogue', 'tests', 'tests']);

  // A shard that builds something must not then prefer its own snapshot to the planner's later ones.
  const forced = { 'test-projects': shards[0].projects, shard: '1/3', force: 'true' };
  expect((await job(events.push(), forced, { GITHUB_JOB: 'test' })).summary).toContain('No: the planning job saves it');

  repo.edit('Lib/Lib.cs', '"lib"', '"bad"');
  const proposed = await plan(events.pullRequest(1));
  expect([proposed.tests, proposed.shards]).toEqual([{ B: 'cached' }, [shards[0]]]);
  expect(filesBelow(proposed.outputs['test-results'])).toEqual([
    `B_${FRAMEWORK}/.gitignore`,
    expect.stringMatching(/^B_net\d+\.0\/.*\.trx$/),
  ]);
  // No run has seen every test pass, so nothing may be taken for deployed.
  expect(proposed.outputs['affected-count']).toBe('3');
  const failed = await shard(events.pullRequest(1), proposed.shards[0]);
  expect([failed.built, service.snapshots.length]).toEqual([[], 2]);
  expect([failed.status, failed.tests]).toEqual([1, { A: 'failed' }]);
  expect(failed.commands).toMatchObject([
    { name: 'error', file: 'A/A.cs', line: '4', message: expect.stringContaining('it is bad') },
    { name: 'error', message: expect.stringMatching(/^Tests failed: 1 test run: 1 failed/) },
  ]);
  expect(api.checkRuns.at(-1)).toMatchObject({
    name: 'futd: CI / test (1/3)',
    conclusion: 'failure',
    summary: expect.stringContaining('it is bad'),
  });

  repo.write(files);
  const again = await plan(events.push());
  expect([again.tests, again.outputs['test-shard-count']]).toEqual([{ A: 'cached', B: 'cached' }, '0']);
  expect(again.summary).toMatch(/^### Skipped 3 of 3 projects and 2 of 2 test runs in [\s\S]*Reuse saved an estimated/);
});

it("shares builds and passes through a server, with the job's own identity and no secret", async () => {
  const site = await new Site().open();
  onTestFinished(() => site.close());
  const inputs = { 'server-url': site.server.url };
  const through = (event, claims) => job(event, inputs, site.issuer.environmentFor(claims));
  service.calls = {};

  const first = await through(events.push(), jobs.push());
  expect(first, first.output).toMatchObject({ status: 0, ran: ['A', 'B'], warnings: [] });
  expect(first.summary).toContain('Saved to the server');
  repo.edit('Lib/Lib.cs', '"lib"', '"new"');
  expect(await through(events.pullRequest(1), jobs.pullRequest(1))).toMatchObject({ built: ['Lib'], ran: ['A'] });
  expect(await through(events.pullRequest(1), jobs.pullRequest(1))).toMatchObject({ built: [], ran: [] });
  const main = await job(events.push(), { ...inputs, 'plan-shards': '1' }, site.issuer.environmentFor(jobs.push()));
  expect([main.built, main.tests]).toEqual([['Lib'], { B: 'cached' }]);
  expect(service.calls).toEqual({});

  // A fork's job is given no identity.
  const fork = await job(events.fork(2), { ...inputs, test: 'false', 'check-only': 'true', arguments: '--no-restore' });
  expect(fork).toMatchObject({ status: 0, warnings: [expect.stringContaining('id-token: write')] });
});

it('names every bad input for tests and the server at once', async () => {
  const run = await job(events.push(), { test: 'false', shard: '3/2', 'server-url': 'http://cache.example' });
  expect(run.commands).toEqual([
    { name: 'error', message: expect.stringMatching(/N\/M, such as 2\/4.*needs "test".*http/is) },
  ]);
});
