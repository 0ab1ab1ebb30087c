// The contracts that every back end, and every store of a cache folder, must keep.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  CreateMultipartUploadCommand,
  ListMultipartUploadsCommand,
  S3Client,
  UploadPartCommand,
} from '@aws-sdk/client-s3';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { DiskStore } from '../../server/storage/disk.ts';
import { S3Store } from '../../server/storage/s3.ts';
import { ActionsCache } from '../../src/store/actions-cache.ts';
import { snapshotKeys } from '../../src/store/actions-policy.ts';
import { useBuckets } from '../rig/buckets.ts';
import { FolderRun, startRun } from '../rig/checkout-cache.ts';
import { relayTo } from '../rig/loopback.ts';
import { needs, needsTool } from '../rig/needs.ts';
import { bundle } from '../rig/process.ts';
import { events } from '../rig/runner.ts';
import { futdServer, openSite, useSite } from '../rig/server.ts';
import { Caller, digestOf, ENTRIES } from '../rig/server-caller.ts';
import { application, solution } from '../rig/solutions.ts';
import { temporaryFolder } from '../rig/temporary.ts';
import { workspace } from '../rig/workspace.ts';
import { ActionsCacheStandIn } from '../stand-ins/actions-cache.ts';
import { jobs } from '../stand-ins/oidc-issuer.ts';

const MOTO = 'moto (pip install "moto[server]")';
const buckets = useBuckets();
const setVariables = (variables) => {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
};

function objectStoreContract(open) {
  const text = async (store, key) => (await store.get(key))?.bytes.toString();
  const keysIn = async (store, folder) => {
    const keys = [];
    for await (const { key } of store.list(folder)) keys.push(key);
    return keys.sort();
  };
  async function* inPieces(bytes, failure) {
    for (let start = 0; start < bytes.length; start += 100_000) yield bytes.subarray(start, start + 100_000);
    if (failure) throw failure;
  }

  it.each([0, 1, 6_000_000])('gives back %i bytes', async (size) => {
    const [store, bytes, read] = [await open(), randomBytes(size), []];
    await store.put('v1/a/b', size, inPieces(bytes));
    const object = await store.open('v1/a/b');
    await object.pour((chunk) => void read.push(Buffer.from(chunk)));
    expect([object.size, digestOf(Buffer.concat(read))]).toEqual([size, digestOf(bytes)]);
  });

  it.each([10, 6_000_000])('keeps the old object if %i bytes of a new one end in an error', async (size) => {
    const store = await open();
    await store.put('v1/a/b', 3, Buffer.from('old'));
    await expect(store.put('v1/a/b', size, inPieces(Buffer.alloc(size), new Error('cut')))).rejects.toThrow('cut');
    expect([await text(store, 'v1/a/b'), await keysIn(store, 'v1/')]).toEqual(['old', ['v1/a/b']]);
  });

  it('lets one of several writers swap a version, and deletes only that version', async () => {
    const store = await open();
    const race = async (version, round) => {
      const won = await Promise.all([0, 1, 2].map((each) => store.swap('v1/a/b', version, Buffer.from(round + each))));
      expect([won.filter(Boolean).length, await text(store, 'v1/a/b')]).toEqual([1, round + won.indexOf(true)]);
      return (await store.get('v1/a/b')).version;
    };
    const first = await race(undefined, 'first');
    const second = await race(first, 'second');
    expect([await store.swap('v1/a/b', first), await store.swap('v1/a/b', second)]).toEqual([false, true]);
    expect([await store.swap('v1/a/b', second, Buffer.from('late')), await store.open('v1/a/b')]).toEqual([
      false,
      undefined,
    ]);
  });

  it('lists, measures and deletes', async () => {
    const store = await open();
    const digests = Array.from({ length: 12 }, (_, at) => `0${at % 3}${digestOf(String(at)).slice(2)}`).sort();
    const keys = digests.map((digest) => `v1/a/${digest.slice(0, 2)}/${digest}`);
    for (const key of [...keys, 'v1/ab/x']) await store.put(key, 2, Buffer.from('xy'));
    const asked = [11, 0, 1, 4, 5, 10].map((at) => digests[at]);
    const measured = async () =>
      Object.fromEntries(await store.blobSizes('v1/a/', [...asked, '0'.repeat(64), 'f'.repeat(64)]));
    const sized = (present) => Object.fromEntries(present.map((digest) => [digest, 2]));
    // Long enough for a store to begin to remember what it finds.
    await sleep(150);
    expect(await measured()).toEqual(sized(asked));

    await store.delete([keys[4], 'v1/a/never']);
    await sleep(150);
    expect(await measured()).toEqual(sized(asked.toSpliced(3, 1)));
    expect([await keysIn(store, 'v1/a/'), await keysIn(store, 'v1/none/')]).toEqual([keys.toSpliced(4, 1), []]);
  });
}

/** `open` gives `job(pullRequest?)`, which downloads and gives a run that can upload. */
function remoteStoreContract(open) {
  it("gives a pull request main's entries, and keeps the pull request's from main", async () => {
    const job = await open();
    const first = await job();
    expect(first.downloaded).toEqual({ status: 'none' });
    expect(await first.build('P', 'main').build('Q', 'main').upload()).toBeUndefined();

    const pull = await job(1);
    expect(pull.downloaded).toEqual({ status: 'restored', key: expect.any(String), bytes: expect.any(Number) });
    expect([pull.find('P'), pull.find('Q')]).toEqual([['main'], ['main']]);
    expect(await pull.build('P', 'pull').upload()).toBeUndefined();

    const [again, main] = [await job(1), await job()];
    expect([again.find('P'), again.find('Q'), main.find('P')]).toEqual([['pull', 'main'], ['main'], ['main']]);
  });

  it('reports a refusal, and throws nothing', async () => {
    const { downloaded } = await (await open())(undefined, { refused: true });
    expect(downloaded).toEqual({ status: 'unreachable', problem: expect.stringMatching(/401|403/) });
  });
}

describe('the Actions cache', () => {
  remoteStoreContract(async () => {
    const service = new ActionsCacheStandIn();
    await service.start();
    onTestFinished(() => service.stop());
    return async (pullRequest, { refused } = {}) => {
      const directory = temporaryFolder();
      const variables = service.environmentFor(pullRequest ? events.pullRequest(pullRequest) : events.push());
      setVariables({
        ...variables,
        RUNNER_TEMP: directory,
        GITHUB_SERVER_URL: undefined,
        ACTIONS_CACHE_MODE: undefined,
      });
      if (refused) setVariables({ ACTIONS_RUNTIME_TOKEN: 'wrong' });
      const remote = new ActionsCache(directory, bundle('action-cache'));
      const run = new FolderRun(remote.snapshot);
      const keys = snapshotKeys(run.query.solutionKey, run.query.contextHash, 'job');
      return Object.assign(run, {
        downloaded: await remote.download(keys.lookups),
        upload: () => remote.upload(keys.save),
      });
    };
  });
});

describe.for([
  ['a folder', undefined],
  ['a bucket, with two replicas', buckets],
])('%s', ([, backEnd]) => {
  if (!needsTool(MOTO, !backEnd || backEnd.present)) return it.skip('needs moto');
  const site = useSite({ buckets: backEnd, replicas: backEnd ? 2 : 1 });
  let turn = 0;
  const nextReplica = () => site.servers[turn++ % site.servers.length];

  objectStoreContract(async () =>
    backEnd
      ? new S3Store({ name: await buckets.newBucket(), prefix: 'p', endpoint: buckets.endpoint }, 2)
      : new DiskStore(temporaryFolder()),
  );

  remoteStoreContract(async () => {
    const { as } = site.repository();
    return async (pullRequest, { refused } = {}) =>
      startRun(await as(refused ? { aud: 'another' } : pullRequest && jobs.pullRequest(pullRequest), nextReplica()));
  });

  it('keeps the entries and the counts of every job that saves to one branch at once, during sweeps', async () => {
    const { as } = site.repository();
    const admin = await site.administrator();
    const shards = await Promise.all(
      [...'ABCDEF'].map(async (name) => (await startRun(await as(undefined, nextReplica()))).build(name, name)),
    );
    const sweeps = Promise.all([1, 2].map(() => admin.ok('POST', '/v1/sweep')));
    expect(await Promise.all(shards.map((shard) => shard.upload()))).toEqual(Array(6).fill(undefined));
    await sweeps;
    const run = await startRun(await as());
    expect([...'ABCDEF'].flatMap((name) => run.find(name))).toEqual([...'ABCDEF']);
    expect((await (await as()).ok('GET', '/v1/status')).totals.runs).toBe(6);
  });

  it('streams a blob of several parts, and purges it for every replica', async () => {
    const { name, as } = site.repository();
    const [writer, reader] = [await as(undefined, nextReplica()), await as(undefined, nextReplica())];
    const blob = randomBytes(6_000_000);
    expect((await writer.call('PUT', `/v1/blobs/${digestOf('x')}`, blob)).json.error).toBe('wrong-digest');
    await writer.save('P', 'a', { blobs: [blob] });
    expect(digestOf((await reader.get(blob)).bytes)).toBe(digestOf(blob));
    expect(await (await site.administrator()).ok('POST', '/v1/purge', { repository: name })).toEqual({
      entries: 1,
      blobs: 2,
    });
    expect([await writer.titles(), (await reader.get(blob)).status]).toEqual([[], 404]);
  });

  it('shares a build between checkouts at one path, and with mapped paths at another', {
    tags: ['quick'],
  }, async () => {
    const repo = workspace(solution(application('App')));
    const token = await site.createToken('--repo', site.repository().name, '--ref', 'refs/heads/main');
    const build = () =>
      repo.futd('build', {
        own: ['--server', nextReplica().url, '--cache-dir', temporaryFolder(), '--map-paths'],
        env: { FUTD_TOKEN: token },
      });
    const first = await build();
    expect(first.built).toEqual(['App']);
    const products = repo.snapshot('App/bin');

    for (const [folder, restore] of [
      ['repo', 'skipped'],
      ['elsewhere', 'ran'],
    ]) {
      repo.moveTo(folder);
      repo.checkOut();
      const run = await build();
      expect([run.outcomes, run.report.restore], run.output).toEqual([{ App: 'cached' }, restore]);
      expect([repo.snapshot('App/bin'), await repo.run('App')]).toEqual([products, 'app']);
      expect(run.output).not.toMatch(/warning/i);
    }
    expect((await new Caller(site.server.url, token).ok('GET', '/v1/status')).totals).toEqual({
      runs: 3,
      built: 1,
      skipped: 2,
      savedMilliseconds: 2 * first.report.projects[0].milliseconds,
      reasons: [{ code: 'FirstRun', count: 1 }],
    });
  });
});

describe.runIf(needsTool(MOTO, buckets.present))('a bucket in trouble', () => {
  const start = (name, endpoint) => futdServer(['--port', '0', '--s3-bucket', name, '--s3-endpoint', endpoint]);
  const TROUBLES = {
    down: (request) => request.socket.destroy(),
    overloaded: (_request, response) => response.writeHead(503).end(),
    frozen: () => undefined,
  };
  /** The bucket, behind a relay that has the trouble which `relay.trouble` names. */
  async function troubled(trouble) {
    const relay = await relayTo(buckets.endpoint, (request, response, pass) =>
      relay.trouble ? TROUBLES[relay.trouble](request, response) : pass(),
    );
    return Object.assign(relay, { trouble, endpoint: relay.url, newBucket: buckets.newBucket });
  }

  it('stops the start with status 2 if it is missing, or ignores conditional writes', async () => {
    const careless = await relayTo(buckets.endpoint, (request, response, pass) =>
      request.headers['if-match'] ? response.end() : pass(),
    );
    expect(await start('absent', buckets.endpoint)).toEqual({
      status: 2,
      output: expect.stringContaining('does not exist'),
    });
    expect(await start(await buckets.newBucket(), careless.url)).toEqual({
      status: 2,
      output: expect.stringContaining('ignores If-Match'),
    });
  });

  it('stops the start with status 1, after which a service manager tries again, if it is down', async () => {
    expect(await start('any', (await troubled('down')).url)).toEqual({
      status: 1,
      output: expect.stringMatching(/^futd-server: error: s3:\/\/any\/ cannot be used now: .+\n$/),
    });
  });

  it('gets callers a 503 with Retry-After, never holds up /healthz, and loses nothing', async () => {
    const relay = await troubled();
    const site = await openSite({ buckets: relay });
    const caller = await site.repository().as();
    await caller.save('P', 'a');
    const verdictOf = async (path) => {
      const { status, headers } = await caller.call('GET', path);
      return [status, headers.get('retry-after')];
    };
    for (const trouble of ['down', 'overloaded']) {
      relay.trouble = trouble;
      expect(await verdictOf(ENTRIES), trouble).toEqual([503, '1']);
    }
    relay.trouble = 'frozen';
    expect(await verdictOf('/healthz')).toEqual([503, '1']);
    relay.trouble = undefined;
    await expect.poll(() => caller.titles(), { timeout: 60_000 }).toEqual(['P:a']);
  });

  it('is given up on when it is silent, and then left alone for a moment', async () => {
    const relay = await troubled('frozen');
    const store = new S3Store({ name: 'any', endpoint: relay.url }, 1000, 200);
    await expect(store.get('v1/a')).rejects.toMatchObject({ status: 503, cause: { name: 'TimeoutError' } });
    await expect(store.get('v1/a')).rejects.toMatchObject({
      status: 503,
      cause: { message: 'A request has just timed out.' },
    });
  });

  it('is given up on when it falls silent in the middle of an object', async () => {
    const relay = await relayTo(buckets.endpoint, (_request, response) =>
      response.writeHead(200, { 'content-length': 2 }).write('x'),
    );
    const store = new S3Store({ name: 'any', endpoint: relay.url }, 1000, 200);
    await expect(store.get('v1/a')).rejects.toMatchObject({ status: 503 });
  });

  // moto gives every upload one fixed time in the past.
  it.runIf(needs('the seaweedfs tier', buckets.isReal))(
    'has the uploads of a killed server aborted, once they are old',
    async () => {
      const [Bucket, { endpoint }] = [await buckets.newBucket(), buckets];
      const client = new S3Client({ endpoint, forcePathStyle: true });
      const begin = async (Key) => ({
        Bucket,
        Key,
        UploadId: (await client.send(new CreateMultipartUploadCommand({ Bucket, Key }))).UploadId,
      });
      const withPart = await begin('p/v1/blobs/with-part');
      await client.send(new UploadPartCommand({ ...withPart, PartNumber: 1, Body: 'x' }));
      await Promise.all([begin('p/v1/blobs/empty'), begin('other/theirs')]);
      const left = async () =>
        (await client.send(new ListMultipartUploadsCommand({ Bucket }))).Uploads.map(({ Key }) => Key).sort();
      const open = () => new S3Store({ name: Bucket, prefix: 'p', endpoint });

      await open().removeUnfinished(Date.now() - 3_600_000);
      expect(await left()).toHaveLength(3);
      // A new process each time, as for a server that is often restarted.
      const store = open();
      await store.removeUnfinished(Date.now() - 1);
      expect(await left()).toEqual(['other/theirs', 'p/v1/blobs/empty']);
      await store.removeUnfinished(Date.now() + 1);
      expect(await left()).toEqual(['other/theirs']);
    },
  );
});
