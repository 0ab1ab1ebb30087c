import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { events, manifest, runJob } from '../rig/runner.ts';
import { application, library, solution } from '../rig/solutions.ts';
import { Workspace } from '../rig/workspace.ts';
import { ActionsCacheStandIn } from '../stand-ins/actions-cache.ts';

const files = solution(
  library('Core', { properties: '<Title>$(FLAVOUR)</Title>' }),
  application('App', { references: ['Core'], body: 'Core.Text()' }),
);
const repo = new Workspace(files);
const service = new ActionsCacheStandIn();
const job = (event, options) => runJob(repo, service, event, options);
const editCore = (text = 'new') =>
  repo.write(library('Core', { properties: '<Title>$(FLAVOUR)</Title>', body: `"${text}"` }));
const savedScopes = () => service.entries.filter(({ visible }) => visible).map(({ scope }) => scope);
let seeding = {};

beforeAll(async () => {
  await service.start();
  seeding = await job(events.push());
});
beforeEach(() => {
  service.entries.length = 1;
  Object.assign(service, { fault: undefined, calls: {} });
  repo.write(files);
});
afterEach(() => expect(service.violations).toEqual([]));
afterAll(async () => {
  await service.stop();
  repo.dispose();
});

describe('the action', () => {
  it('needs no input, sets every output and saves in its post step', () => {
    expect(seeding, seeding.output).toMatchObject({ status: 0, postStatus: 0, warnings: [] });
    expect(Object.keys(seeding.outputs).sort()).toEqual(Object.keys(manifest.outputs).sort());
    expect(seeding.outputs).toMatchObject({
      'built-projects': '["App/App.csproj","Core/Core.csproj"]',
      'skipped-projects': '[]',
      'built-count': '2',
      'skipped-count': '0',
    });
    expect(savedScopes()).toEqual(['refs/heads/main']);
  });

  it('uploads nothing when a run adds nothing', async () => {
    const run = await job(events.pullRequest(1));
    await repo.expectLikeCleanBuild(run);
    expect(run.report).toMatchObject({ restore: 'skipped', waves: 0 });
    expect(run.outputs['skipped-count']).toBe('2');
    expect(run.summary).toMatch(/skipped 2 of 2 projects[\s\S]*this run added nothing/);
    expect(service.calls.CreateCacheEntry).toBeUndefined();
  });

  it("hits in a pull request on what main saved, and keeps the pull request's work from main", async () => {
    editCore();
    const first = await job(events.pullRequest(1), { beforePost: () => expect(savedScopes()).toHaveLength(1) });
    expect(first.outcomes).toEqual({ App: 'refreshed', Core: 'built' });
    expect(await repo.run('App')).toBe('new');
    expect(first.summary).toContain('| Core/Core.csproj | built | Core/Core.cs changed |');
    expect(first.summary).toContain('| App/App.csproj | refreshed |');
    expect(savedScopes()).toEqual(['refs/heads/main', 'refs/pull/1/merge']);
    expect((await job(events.pullRequest(1))).built).toEqual([]);
    expect((await job(events.push())).built).toEqual(['Core']);
  });

  it('reads the base branch before the default one', async () => {
    editCore();
    await job(events.push('refs/heads/release'));
    expect((await job(events.pullRequest(2, 'refs/heads/release'))).built).toEqual([]);
  });

  it('keeps matrix jobs apart, even when only a variable differs', async () => {
    const entry = (flavour) => ({ inputs: { matrix: JSON.stringify({ flavour }) }, env: { FLAVOUR: flavour } });
    for (const flavour of ['sweet', 'sour']) await job(events.push(), entry(flavour));
    editCore();
    await job(events.pullRequest(3), entry('sweet'));
    repo.write(files);
    // The pull request's only snapshot is the other job's, and must not hide this job's own on main.
    expect((await job(events.pullRequest(3), entry('sour'))).built).toEqual([]);
    expect((await job(events.push(), entry('sweet'))).built).toEqual([]);
  });

  it.each([
    ['merge_group', 'refs/heads/gh-readonly-queue/main/pr-1-abc'],
    ['pull_request_target', 'refs/heads/main'],
  ])('only reads for %s', async (name, ref) => {
    editCore();
    const run = await job(events.other(name, ref));
    expect(run.outcomes).toEqual({ App: 'refreshed', Core: 'built' });
    expect(service.calls.CreateCacheEntry).toBeUndefined();
    expect(run.summary).toContain('No snapshot will be saved');
  });

  it('fails the step on a compiler error, and still saves what built', async () => {
    editCore();
    repo.write({ 'App/App.cs': 'broken' });
    const run = await job(events.pullRequest(4));
    expect(run).toMatchObject({ status: 1, postStatus: 0 });
    expect(run.output).toMatch(/error CS\d+[\s\S]*::error::The build failed/);
    expect(run.summary).toContain('| App/App.csproj | failed |');
    repo.write({ 'App/App.cs': files['App/App.cs'] });
    expect((await job(events.pullRequest(4))).built).toEqual([]);
  });

  it('passes its inputs on, and names what differs from the snapshot', async () => {
    const inputs = {
      solution: 'All.slnx',
      configuration: 'Release',
      arguments: '-p:Company="Two Words"',
      stamps: 'exact',
    };
    const run = await job(events.push(), { inputs });
    expect(run.reasons.Core).toMatch(/^ContextChanged: the property Co/);
    expect(repo.read('Core/obj/Release/net10.0/Core.AssemblyInfo.cs')).toContain('"Two Words"');
  });

  it('verifies on request', async () => {
    const run = await job(events.other('schedule'), { inputs: { verify: 'true' } });
    expect(run.report).toMatchObject({ command: 'verify', success: true, differences: [] });
  });

  it.each([
    [{ stamps: 'sometimes' }, 'It must be one of: auto, keep, exact'],
    [{ solution: 'Missing.sln' }, 'Missing.sln does not exist'],
    [{ arguments: '-p:A="open' }, 'never closed'],
  ])('fails with one message for the inputs %j', async (inputs, message) => {
    const run = await job(events.push(), { inputs });
    expect(run).toMatchObject({ status: 1, postStatus: 0, outputs: { 'built-projects': '[]' } });
    expect(run.output.match(/^::error::.*/gm)).toEqual([expect.stringContaining(message)]);
  });
});

describe('with the cache in trouble', () => {
  const expectOneWarning = async (run) => {
    expect(run, run.output).toMatchObject({
      status: 0,
      postStatus: 0,
      warnings: [expect.stringContaining('Actions cache')],
    });
    expect(run.output).not.toContain('sig=');
    await repo.expectLikeCleanBuild(run);
  };

  it.each(['read-denied', 'throttle', 'unavailable', 'hang', 'drop', 'truncate'])(
    'gives one warning and a right build: %s',
    async (fault) => {
      service.fault = fault;
      const waits = fault === 'hang' || fault === 'unavailable';
      const run = await job(events.push(), { env: waits ? { FUTD_CACHE_TIMEOUT_SECONDS: '2' } : {} });
      await expectOneWarning(run);
      expect(run.built).toEqual(['App', 'Core']);
      // Only a damaged snapshot is worth replacing.
      expect(savedScopes()).toHaveLength(fault === 'truncate' ? 2 : 1);
    },
  );

  it.each(['duplicate', 'quota', 'write-denied', 'upload-fails'])(
    'gives one warning when saving fails: %s',
    async (fault) => {
      service.fault = fault;
      editCore();
      await expectOneWarning(await job(events.pullRequest(5)));
      expect(savedScopes()).toHaveLength(1);
    },
  );

  it('gives one warning with no token', async () => {
    await expectOneWarning(await job(events.push(), { env: { ACTIONS_RUNTIME_TOKEN: '' } }));
  });
});
