import { randomBytes } from 'node:crypto';
import { copyFileSync, existsSync, readFileSync, rmSync, utimesSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { settingsOf } from '../../server/settings.ts';
import { lockFolder } from '../../server/storage/folder-lock.ts';
import { BucketConnection } from '../../server/storage/s3-connection.ts';
import { DUMMY_AWS } from '../rig/dummy-aws.ts';
import { needsLinux, needsPosix, needsTool, succeeds } from '../rig/needs.ts';
import { bundle, repository, until } from '../rig/process.ts';
import { futdServer, launchServer, openSite, useSite } from '../rig/server.ts';
import { Caller, digestOf, ENTRIES } from '../rig/server-caller.ts';
import { temporaryFolder } from '../rig/temporary.ts';
import { filesBelow } from '../rig/workspace.ts';

const MiB = 1024 ** 2;
const unfinished = (site) => filesBelow(join(site.folder, 'v1', 'unfinished'));

describe('settings', () => {
  const inFile = (text) => ({ config: join(temporaryFolder({ 'futd.yaml': text }), 'futd.yaml') });

  it('come from flags, then variables, then the file', () => {
    const file = inFile(
      'dataDir: a\nport: 1\nmaxAge: 2h\nmaxSize: 1GB\noidcRepositories:\n  - Example/Shop@7\n  - other/*\n',
    );
    expect(settingsOf({ ...file, port: '3' }, { FUTD_SERVER_PORT: '2', FUTD_SERVER_MAX_SIZE: '1.5MB' })).toMatchObject({
      host: '127.0.0.1',
      port: 3,
      maxSize: 1.5 * MiB,
      maxAge: 7_200_000,
      oidcRepositories: [{ name: 'example/shop', id: '7' }, { name: 'other/*' }],
    });
  });

  it.each([
    [{ port: '70000' }, '--port is "70000". It must be a whole number from 0 to 65535.'],
    [{ maxSize: 'lots' }, '--max-size is "lots". It must be a size'],
    [{ maxSize: '0' }, 'It must be a size'],
    [{ maxAge: '14' }, '--max-age is "14". It must be a time'],
    [{ oidcRepositories: '*/*' }, 'must be a list of OWNER/NAME'],
    [{ oidcIssuer: 'http://issuer.example' }, 'must be an https address'],
    [{ defaultBranch: 'refs/pull/1/merge' }, 'must be a list of BRANCH'],
    [{ s3Endpoint: 'http://127.0.0.1:1' }, '--s3-endpoint needs --s3-bucket'],
    [{ tlsCert: 'cert.pem' }, 'go together'],
    [{ dataDir: undefined }, 'with --data-dir or --s3-bucket'],
    [{ config: 'absent.yaml' }, 'absent.yaml cannot be read'],
    ['maxsize: 1GB', 'unknown setting, "maxsize"'],
    ['port: [', 'cannot be read'],
    ['port: { a: 1 }', 'must be a value or a list'],
    ['- port', 'must map the names'],
  ])('refuse %j', (given, message) => {
    expect(() => settingsOf({ dataDir: 'a', ...(typeof given === 'string' ? inFile(given) : given) }, {})).toThrow(
      message,
    );
  });

  it.each([
    ['maxAge', '10m', 600_000, '--max-age is "10m", which means 10 minutes. Give months in days, as 300d.'],
    ['maxAge', '90m', 5_400_000],
    ['maxSize', '50', 50, '--max-size is "50", which means only 50 B. For more, give the unit MB, GB or TB.'],
    ['repositoryQuota', '50KB', 51_200, expect.stringContaining('only 50.0 KiB')],
    ['maxSize', '5000000000', 5e9],
  ])('take %s %s, and say what a likely slip means', (name, given, value, ...expected) => {
    const warnings = [];
    const settings = settingsOf({ dataDir: 'a', [name]: given }, {}, (warning) => warnings.push(warning));
    expect([settings[name], warnings]).toEqual([value, expected]);
  });

  it.each([
    ['eu-north-1', {}, 'region = eu-north-1'],
    ['ap-south-1', { AWS_PROFILE: 'other' }, 'region = eu-north-1\n[profile other]\nregion = ap-south-1'],
    ['us-west-2', { AWS_REGION: 'us-west-2' }, 'region = eu-north-1'],
    ['us-east-1', { AWS_REGION: '' }, ''],
  ])('leave the region to the AWS SDK: %s', async (region, variables, profile) => {
    const folder = temporaryFolder({ config: `[default]\n${profile}\n` });
    const files = { AWS_CONFIG_FILE: join(folder, 'config'), AWS_SHARED_CREDENTIALS_FILE: join(folder, 'none') };
    onTestFinished(() => void vi.unstubAllEnvs());
    for (const [name, value] of Object.entries({ ...DUMMY_AWS, AWS_REGION: undefined, ...files, ...variables }))
      vi.stubEnv(name, value);
    expect(await new BucketConnection({}, 1000).quick.config.region()).toBe(region);
  });

  it('in the example are valid', () => {
    expect(
      settingsOf({ config: join(repository, 'examples/server/futd-server.yaml') }, {}).oidcRepositories,
    ).not.toEqual([]);
  });
});

describe('a running server', () => {
  const site = useSite();
  const anyone = () => new Caller(site.server.url);

  it('exits with 2 and one message when it cannot start', async () => {
    const later = temporaryFolder({ 'futd-server.json': '{"version":2}' });
    for (const [args, message] of [
      [['--port', new URL(site.server.url).port, '--data-dir', temporaryFolder()], 'EADDRINUSE'],
      [['--port', '0', '--data-dir', later], 'it has format 2'],
      [['token', 'create', '--data-dir', later, '--repo', 'example/shop'], 'needs --repo and --ref'],
    ])
      expect(await futdServer(args)).toEqual({
        status: 2,
        output: expect.stringMatching(`^futd-server: .*${message}.*\n$`),
      });
  });

  it('says how much it will keep, and for how long', () => {
    expect(site.server.log).toMatch(/"maxSize":"50.0 GiB","maxAge":"14 d","msg":"ready"/);
  });

  it('keeps a second server off its folder, and its uploads go on', async () => {
    const upload = (await site.repository().as()).startPut(randomBytes(MiB));
    await until(() => unfinished(site).length > 0);
    expect(await futdServer(['--port', '0', '--data-dir', site.folder])).toEqual({
      status: 1,
      output: expect.stringMatching(/^futd-server: error: Another server \(process \d+\) is using .*\n$/),
    });
    expect(await upload.finish()).toBe(204);
  });

  it('serves the OpenAPI document that the manual has', async () => {
    const served = await anyone().ok('GET', '/openapi.json');
    expect(JSON.parse(readFileSync(join(repository, 'docs/openapi.json'), 'utf8'))).toEqual(served);
  });

  it('counts requests and bytes, and names no repository', async () => {
    const caller = await site.repository().as();
    const bytesIn = async () => Number(/direction="in"} (\d+)/.exec(await metrics())?.[1] ?? 0);
    const metrics = async () => String((await anyone().call('GET', '/metrics')).bytes);
    const before = await bytesIn();
    await caller.put('12345');
    await caller.get('12345');
    await expect
      .poll(metrics)
      .toContain('futd_http_requests_total{method="GET",route="/v1/blobs/:digest",status="200"} 1');
    expect((await bytesIn()) - before).toBe(5);
    expect(await metrics()).not.toContain('example');
  });

  it('cleans up after callers that leave in the middle of a transfer', async () => {
    const caller = await site.repository().as();
    const blob = randomBytes(16 * MiB);
    const upload = caller.startPut(blob);
    await until(() => unfinished(site).length > 0);
    upload.abandon();
    await until(() => unfinished(site).length === 0);
    expect([(await caller.get(blob)).status, (await caller.put(blob)).status]).toEqual([404, 204]);

    const headers = { authorization: `Bearer ${caller.token}`, 'accept-encoding': 'gzip' };
    for (const [method, path, body] of [
      ['GET', digestOf(blob)],
      ['POST', 'download', JSON.stringify({ digests: [digestOf(blob)] })],
    ])
      await new Promise((resolve) =>
        request(`${caller.url}/v1/blobs/${path}`, { method, headers }, (answer) => resolve(answer.destroy())).end(body),
      );
    await until(() => site.server.log.match(/"status":499/g)?.length >= 2);
    expect(digestOf((await caller.get(blob)).bytes)).toBe(digestOf(blob));
    expect(site.server.log).not.toContain('"level":"error"');
  });

  it('is healthy only while it can read its store', async () => {
    expect(await anyone().ok('GET', '/healthz')).toEqual({ ok: true });
    rmSync(join(site.folder, 'futd-server.json'));
    await expect.poll(async () => (await anyone().call('GET', '/healthz')).status, { timeout: 30_000 }).toBe(503);
  });
});

describe("a folder's lock", () => {
  const ELSEWHERE = `v1/servers/${'0'.repeat(32)}-1-1`;

  it('is respected while a server on another machine holds it, and taken once that is silent', async () => {
    const folder = temporaryFolder({ [ELSEWHERE]: '' });
    const beat = setInterval(() => utimesSync(join(folder, ELSEWHERE), new Date(), new Date()), 20);
    await expect(lockFolder(folder, expect.unreachable).finally(() => clearInterval(beat))).rejects.toThrow(
      'on another machine',
    );
    expect(filesBelow(folder)).toEqual([ELSEWHERE]);
    (await lockFolder(folder, expect.unreachable, 200))();
    expect(filesBelow(folder)).toEqual([]);
  });

  it('tells its holder when it has been taken', async () => {
    const folder = temporaryFolder();
    const onLost = vi.fn();
    onTestFinished(await lockFolder(folder, onLost));
    rmSync(join(folder, 'v1'), { recursive: true });
    await expect.poll(() => onLost.mock.calls.length, { timeout: 30_000 }).toBeGreaterThan(0);
  });
});

describe("an administrator's slip", () => {
  const site = useSite();

  it('in the folder is pointed out, and only a new token begins a store there', async () => {
    const wrong = join(temporaryFolder(), 'futf');
    const run = (...args) => futdServer([...args, '--data-dir', wrong]);
    for (const args of [
      ['token', 'list'],
      ['token', 'revoke', '0123456789ab'],
      ['purge', '--repo', 'example/shop'],
    ])
      expect(await run(...args)).toEqual({ status: 2, output: expect.stringContaining('no server has used it') });
    expect(existsSync(wrong)).toBe(false);
    expect(await run('token', 'create', '--admin')).toEqual({
      status: 0,
      output: expect.stringContaining(`warning: No server has used ${wrong} yet.`),
    });
  });

  it('in what to purge is pointed out, with the names that there are', async () => {
    const caller = await site.repository('example/shop').as();
    await caller.save('P', 'a');
    const purge = async (...args) => (await site.command('purge', '--repo', ...args)).output;
    expect(await purge('example/shpo')).toMatch(/Found nothing of example\/shpo in .* entries for: example\/shop\.\n$/);
    expect(await purge('example/shop', '--ref', 'mian')).toMatch(
      /Found nothing of refs\/heads\/mian of example\/shop in .* entries for: refs\/heads\/main\.\n$/,
    );
    expect(await purge('example/shop')).toBe('Purged example/shop. Entries: 1. Blobs: 1.\n');
  });
});

it('runs alone on loopback, and reads a folder that the first release wrote', async () => {
  const files = JSON.parse(readFileSync(new URL('format-1.json', import.meta.url), 'utf8'));
  const folder = temporaryFolder(files.folder);
  const script = join(temporaryFolder(), 'server.mjs');
  copyFileSync(bundle('server'), script);
  const server = await launchServer(['--data-dir', folder, '--max-age', '36500d'], { script });
  onTestFinished(() => server.stop());
  const caller = new Caller(server.url, files.token);
  expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect([await caller.titles(), String((await caller.get('output')).bytes)]).toEqual([['P:record'], 'output']);
  expect((await caller.ok('GET', '/v1/status')).repositories).toMatchObject([{ refs: [{ entries: 1 }] }]);
  expect(server.log).not.toContain('damaged');
  expect((await new Caller(server.url, 'a.b.c').call('GET', ENTRIES)).json.message).toContain('accepts no OIDC');
});

it.runIf(needsPosix())('finishes an upload after SIGTERM, and exits with 0', async () => {
  const site = await openSite();
  const [caller, blob] = [await site.repository().as(), randomBytes(MiB)];
  const upload = caller.startPut(blob);
  await until(() => unfinished(site).length > 0);
  const stopped = site.server.stop('SIGTERM');
  await until(() => site.server.log.includes('"stopping"'));
  expect([await upload.finish(), (await stopped).status]).toEqual([204, 0]);
  expect(filesBelow(site.folder).join()).toContain(digestOf(blob));
});

async function expectIntact(caller, acknowledged) {
  expect(await caller.titles()).toEqual(
    expect.arrayContaining([...acknowledged.keys()].map((name) => `${name}:${name}`)),
  );
  for (const blob of acknowledged.values()) expect(digestOf((await caller.get(blob)).bytes)).toBe(digestOf(blob));
}

it('loses nothing that it acknowledged when it is killed during uploads', async () => {
  const site = await openSite();
  const { as } = site.repository();
  const acknowledged = new Map();
  const neverFinished = randomBytes(MiB);
  for (const enough of [6, 12]) {
    const caller = await as();
    caller.startPut(neverFinished);
    const writers = Array.from({ length: 4 }, async () => {
      for (;;) {
        const [name, blob] = [randomBytes(8).toString('hex'), randomBytes(200_000)];
        await caller.save(name, name, { blobs: [blob] });
        acknowledged.set(name, blob);
      }
    });
    const ended = Promise.allSettled(writers);
    await until(() => acknowledged.size >= enough);
    await site.server.stop('SIGKILL');
    expect((await ended).map(({ reason }) => reason.name)).toEqual(Array(4).fill('TypeError'));
    expect(unfinished(site)).not.toEqual([]);

    await site.launch();
    await expectIntact(await as(), acknowledged);
    expect([(await (await as()).get(neverFinished)).status, unfinished(site)]).toEqual([404, []]);
  }
  for (const file of filesBelow(site.folder).filter((each) => each.includes('blobs')))
    expect(digestOf(readFileSync(join(site.folder, file)))).toBe(file.slice(-64));
});

const needsMount = () => needsLinux() && needsTool('unshare with user namespaces', succeeds('unshare', '-rm', 'true'));

it.runIf(needsMount())('answers 507 on a full disk, keeps what it acknowledged, and can still make room', async () => {
  const site = await openSite({ replicas: 0 });
  const adminToken = await site.createToken('--admin');
  // A 4 MiB disk that only the server sees, with the token copied onto it.
  const onSmallDisk = 'cd "$0" && mount -t tmpfs -o size=4m tmpfs "$0" && cp -r . "$0" && exec "$@"';
  await site.launch({ launcher: ['unshare', '-rm', 'sh', '-c', onSmallDisk, site.folder] });
  const [filler, { as }] = [site.repository(), site.repository()];
  const [caller, acknowledged] = [await as(), new Map()];
  for (const name of 'ABC') {
    acknowledged.set(name, randomBytes(200_000));
    await caller.save(name, name, { blobs: [acknowledged.get(name)] });
  }

  // Each fits when it begins, so the disk runs out in the middle of a write.
  const hog = await filler.as();
  const uploads = [1, 2, 3].map(() => hog.startPut(randomBytes(2 * MiB)));
  expect(await Promise.all(uploads.map(({ finish }) => finish()))).toContain(507);
  let answer = await hog.put(randomBytes(50_000));
  while (answer.status === 204) answer = await hog.put(randomBytes(50_000));
  expect([answer.status, answer.json.message]).toEqual([507, "The server's disk is full."]);
  await expectIntact(caller, acknowledged);

  await new Caller(caller.url, adminToken).ok('POST', '/v1/purge', { repository: filler.name });
  await caller.save('D', 'D', { blobs: [randomBytes(MiB)] });
});
