// @module-tag quick
// What futd keeps in the Actions cache, with made-up records in place of dotnet's.
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { deleteSuperseded } from '../../src/action/tidy.ts';
import { ActionsCache } from '../../src/store/actions-cache.ts';
import { additionsKey, packageKeys, snapshotKeys } from '../../src/store/actions-policy.ts';
import { downloadWithAdditions, lackingFrom } from '../../src/store/additions.ts';
import { baselineSeries } from '../../src/store/baselines.ts';
import { reduceToSnapshot } from '../../src/store/maintenance.ts';
import { seriesOf } from '../../src/store/superseded.ts';
import { testArchiveKeys } from '../../src/store/test-archive.ts';
import { hashValue, sha256 } from '../../src/workspace/hash.ts';
import { FolderRun } from '../rig/checkout-cache.ts';
import { relayTo } from '../rig/loopback.ts';
import { bundle } from '../rig/process.ts';
import { events, REPOSITORY } from '../rig/runner.ts';
import { temporaryFolder } from '../rig/temporary.ts';
import { ActionsCacheStandIn } from '../stand-ins/actions-cache.ts';
import { GitHubApiStandIn } from '../stand-ins/github-api.ts';

const MAIN = events.push();
const keysOf = ({ ref }, job = 'job', role = 'builder') =>
  snapshotKeys('All.slnx', hashValue('Debug'), job, { GITHUB_REF: ref, GITHUB_SHA: 'feedc0de'.repeat(5) }, role);
const setVariables = (variables) => {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
};
let service = new ActionsCacheStandIn();

beforeEach(async () => {
  service = new ActionsCacheStandIn();
  await service.start();
});
afterEach(async () => {
  vi.unstubAllEnvs();
  await service.stop();
  expect(service.violations).toEqual([]);
});

function runnerFor(event) {
  const directory = temporaryFolder();
  const unset = { GITHUB_SERVER_URL: undefined, ACTIONS_CACHE_MODE: undefined };
  setVariables({ ...service.environmentFor(event), RUNNER_TEMP: directory, ...unset });
  const archive = new ActionsCache(directory, bundle('action-cache'));
  return Object.assign(new FolderRun(archive.snapshot), { directory, archive });
}

async function pushToMain(texts) {
  const run = runnerFor(MAIN);
  for (const [project, text] of Object.entries(texts)) run.build(project, text, { blobs: ['shared', text] });
  expect(await run.archive.upload(keysOf(MAIN).save)).toBeUndefined();
}

it("lays a pull request's additions over its base's newest snapshot, or over none", async () => {
  const pull = events.pullRequest(1);
  const pullRequest = async (job) => {
    const run = runnerFor(pull);
    return Object.assign(run, await downloadWithAdditions(run.directory, bundle('action-cache'), keysOf(pull, job)));
  };
  const found = (run) => ['P', 'Q', 'R'].map((project) => run.find(project));
  await pushToMain({ P: 'main', Q: 'main', R: 'main' });

  const first = await pullRequest();
  expect(found(first)).toEqual([['main'], ['main'], ['main']]);
  // R is built again from the same inputs, as by force.
  first.build('P', 'pull', { blobs: ['shared', 'pull'] }).build('R', 'forced', { slot: 'main' });
  reduceToSnapshot(first.store, lackingFrom(first.inBase, first.store, first.cache.entriesInUse()));
  expect(() => first.store.readBlob(sha256('main'))).toThrow('missing');
  expect(await first.archive.upload(additionsKey(keysOf(pull).save))).toBeUndefined();

  await pushToMain({ P: 'main', Q: 'newer', R: 'main' });
  const second = await pullRequest();
  expect(found(second)).toEqual([['pull', 'main'], ['newer'], ['forced']]);
  expect(lackingFrom(second.inBase, second.store, second.cache.entriesInUse())).toHaveLength(2);

  // As if another job had saved the base's snapshot: its own comes before what this job added.
  service.entries.at(-1).key = keysOf(MAIN, 'deploy').save;
  expect(found(await pullRequest('deploy'))).toEqual([['main'], ['newer'], ['main']]);

  for (const { id } of service.list(MAIN.ref)) service.delete(id);
  const orphan = await pullRequest();
  expect([found(orphan), orphan.warnings]).toEqual([[['pull'], [], ['forced']], []]);
});

it('takes the newer snapshot when the one that it found is deleted before it is fetched', async () => {
  await pushToMain({ P: 'old' });
  await pushToMain({ P: 'new' });
  const [old, newer] = service.entries;
  newer.visible = false;
  const run = runnerFor(MAIN);
  const relay = await relayTo(service.url.slice(0, -1), (_request, _response, pass) => {
    if (relay.requests.length === 2) [old.visible, newer.visible] = [false, true];
    pass();
  });
  setVariables({ ACTIONS_RESULTS_URL: `${relay.url}/` });
  expect(await run.archive.download(keysOf(MAIN).lookups)).toMatchObject({ status: 'restored', key: newer.key });
  expect(run.find('P')).toEqual(['new']);
});

describe('superseded entries', () => {
  const owner = hashValue('job');
  const SERIES = {
    snapshots: () => keysOf(MAIN).save,
    "shards' snapshots": () => keysOf(MAIN, 'job', 'shard').save,
    'snapshots of the first release': () => keysOf(MAIN).save.replace(/-in-.*/, '-on-cmVmcy9oZWFkcy9tYWlu'),
    additions: () => additionsKey(keysOf(MAIN).save),
    'test results': () => testArchiveKeys('subject', 1, 'job').save,
    baselines: () => `${baselineSeries(owner)}${Date.now()}-1-0123456789ab`,
  };
  let api = new GitHubApiStandIn(REPOSITORY);
  beforeEach(async () => {
    api = Object.assign(new GitHubApiStandIn(REPOSITORY), { cache: service });
    await api.start();
    let clock = 0;
    service.now = () => ++clock;
    return () => api.stop();
  });
  const save = (key, ref = MAIN.ref, version) => service.add(ref, key, 1, version);
  const held = () => service.entries.filter(({ visible }) => visible);
  async function tidy(key, permissions = ['actions']) {
    const said = [];
    const access = { GITHUB_API_URL: api.url, GITHUB_REPOSITORY: REPOSITORY, GITHUB_REF: MAIN.ref };
    setVariables({ ...access, GITHUB_EVENT_PATH: undefined, 'INPUT_GITHUB-TOKEN': api.tokenFor(permissions) });
    await deleteSuperseded([seriesOf(key)], { say: (line) => said.push(line) });
    expect(api.violations).toEqual([]);
    return said;
  }

  it.each(Object.keys(SERIES))("among a job's %s go, and nothing else", async (name) => {
    const next = SERIES[name];
    const others = [
      save(next(), 'refs/heads/other'),
      save(next(), MAIN.ref, 'another compression'),
      save(keysOf(MAIN, 'another job').save),
      save(`${packageKeys('All.slnx', '', sha256('set').slice(0, 32)).thisSet}0`),
      save(`${seriesOf(next())}made-by-hand`),
      save(`${next()}.copy`),
      save('Linux-node-0123456789abcdef'),
    ];
    const newest = [1, 2, 3].map(() => save(next())).at(-1);
    expect(await tidy(newest.key)).toEqual(['Deleted 2 superseded archives from the Actions cache.']);
    expect(held()).toEqual([...others, newest]);
  });

  it('leave the newest when two runs tidy at once, whichever of them saved it', async () => {
    const saved = [1, 2, 3].map(() => save(SERIES.snapshots()));
    const said = await Promise.all([tidy(saved[1].key), tidy(saved[2].key)]);
    expect(held()).toEqual([saved[2]]);
    expect(said.join()).not.toContain('not all deleted');
  });

  it('go ten at a time', async () => {
    const saved = Array.from({ length: 15 }, () => save(SERIES.snapshots()));
    await tidy(saved[0].key);
    expect([held().length, held().at(-1)]).toEqual([5, saved[14]]);
  });

  it.each([
    [undefined, [], 'With the permission "actions: write"'],
    ['rate-limit', ['actions'], 'were not all deleted: API rate limit'],
    ['drop', ['actions'], 'were not all deleted'],
  ])(
    'stay, for one request and one line, with the fault %s and the permissions %j',
    async (fault, permissions, line) => {
      const saved = [1, 2].map(() => save(SERIES.snapshots()));
      api.fault = fault;
      expect(await tidy(saved[1].key, permissions)).toEqual([expect.stringContaining(line)]);
      expect([held(), api.cacheRequests]).toEqual([saved, ['GET /actions/caches']]);
    },
  );
});
