import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { events, runJob } from '../rig/runner.ts';
import { Site } from '../rig/server.ts';
import { application, solution } from '../rig/solutions.ts';
import { Workspace } from '../rig/workspace.ts';
import { ActionsCacheStandIn } from '../stand-ins/actions-cache.ts';
import { jobs } from '../stand-ins/oidc-issuer.ts';

const APP = 'App/App.csproj';
const files = solution(
  application('App', { items: '<None Include="../terms.md" CopyToPublishDirectory="PreserveNewest" />' }),
  { 'terms.md': 'one', 'Directory.Build.rsp': '' },
);
const edited = { 'App/App.cs': files['App/App.cs'].replace('"app"', '"new"') };
const repo = new Workspace(files);
const service = new ActionsCacheStandIn();
let seeded = [];

/** Commits a change and runs the job. `deploys` says whether it would deploy the application. */
async function push(change = {}, { event = events.push(), inputs, ...options } = {}) {
  repo.write(change);
  repo.commit();
  const run = await runJob(repo, service, event, { ...options, inputs: { 'cache-packages': 'false', ...inputs } });
  expect([run.status, run.warnings], run.output).toEqual([0, []]);
  const fingerprint = JSON.parse(run.outputs['application-fingerprints'])[APP];
  return { ...run, fingerprint, deploys: JSON.parse(run.outputs['affected-applications']).includes(APP) };
}

beforeAll(async () => {
  await service.start();
  expect((await push()).deploys).toBe(true);
  seeded = service.entries;
});
beforeEach(() => {
  service.entries = [...seeded];
  repo.write(files);
});
afterEach(() => expect(service.violations).toEqual([]));
afterAll(async () => {
  await service.stop();
  repo.dispose();
});

describe('an application is listed for deployment', () => {
  it('after a revert, though the commit between had other arguments', { tags: ['quick'] }, async () => {
    expect((await push({ ...edited, 'Directory.Build.rsp': '-p:Company=Other' })).deploys).toBe(true);
    expect(await push(files)).toMatchObject({ built: [], deploys: true });
    expect((await push()).deploys).toBe(false);
  });

  it.each([
    ['failure', 'push', events.push()],
    ['cancelled', 'pull request', events.pullRequest(1)],
  ])('until a job succeeds with it, after a %s on a %s', async (jobStatus, _, event) => {
    expect((await push(edited, { event, jobStatus })).deploys).toBe(true);
    expect(await push({}, { event })).toMatchObject({ built: [], deploys: true });
    expect((await push({}, { event })).deploys).toBe(false);
  });

  it('after a revert of what a failed job may have deployed', async () => {
    const { fingerprint } = await push();
    expect((await push(edited, { jobStatus: 'failure' })).fingerprint).not.toBe(fingerprint);
    // A second failure with the old sources does not show that those were deployed either.
    repo.write(files);
    expect((await push({}, { jobStatus: 'failure' })).deploys).toBe(true);
    expect((await push()).deploys).toBe(true);
  });

  it.each([
    ['by another job', { env: { GITHUB_JOB: 'deploy' } }],
    ['on another branch', { event: events.push('refs/heads/staging') }],
  ])('the first time %s, though it is a hit', async (_, options) => {
    expect(await push({}, options)).toMatchObject({ built: [], deploys: true });
    expect((await push({}, options)).deploys).toBe(false);
  });

  it('after an edit to a file that only publishing copies, which changes its fingerprint', async () => {
    const [before, after] = [await push(), await push({ 'terms.md': 'two' })];
    expect([before.deploys, after.built, after.deploys]).toEqual([false, [], true]);
    expect(after.fingerprint).not.toBe(before.fingerprint);
    expect((await push({ 'terms.md': 'one' }, { env: { GITHUB_JOB: 'other' } })).fingerprint).toBe(before.fingerprint);
  });

  it('in the same cases with a server', async () => {
    const site = await new Site().open();
    onTestFinished(() => site.close());
    const through = async (change, { env, ...options } = {}) => {
      const identity = site.issuer.environmentFor(jobs.push());
      return (
        await push(change, { ...options, inputs: { 'server-url': site.server.url }, env: { ...identity, ...env } })
      ).deploys;
    };
    const listed = [
      await through({}, { jobStatus: 'failure' }),
      await through(),
      await through(),
      await through({}, { env: { GITHUB_JOB: 'deploy' } }),
      await through({ 'Directory.Build.rsp': '-p:Company=Other' }),
      await through(files),
    ];
    expect(listed).toEqual([true, true, false, true, true, true]);
  });
});

it('is affected on the command line after a revert of the arguments', async () => {
  const affected = async (args) => (await repo.seed({ args })).report.projects[0].affected;
  const runs = [await affected([]), await affected(['-p:Company=Other'])];
  // The same commit always gets the same answer.
  repo.commit();
  runs.push(await affected([]));
  repo.commit();
  expect([...runs, await affected([])]).toEqual([true, true, true, false]);
});
