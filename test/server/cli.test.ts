// @module-tag quick
import { cpSync, existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { relayTo, selfSignedCertificate, tunnellingProxy } from '../rig/loopback.ts';
import { needsTool, onPath } from '../rig/needs.ts';
import { launchServer, useSite } from '../rig/server.ts';
import { Caller } from '../rig/server-caller.ts';
import { library, solution } from '../rig/solutions.ts';
import { temporaryFolder } from '../rig/temporary.ts';
import { filesBelow, Workspace } from '../rig/workspace.ts';
import { OidcIssuerStandIn } from '../stand-ins/oidc-issuer.ts';

const site = useSite();
const repo = new Workspace(solution(library('Core')));
const warningsOf = ({ output }) => output.match(/^.*warning.*$/gim) ?? [];
const fingerprint = (folder) =>
  // A server keeps touching its lock.
  filesBelow(folder)
    .filter((file) => !file.startsWith('v1/servers/'))
    .map((file) => [file, statSync(join(folder, file)).mtimeMs, statSync(join(folder, file, '..')).mtimeMs]);
let caller = new Caller();

function futd({
  url = caller.url,
  cache = temporaryFolder(),
  own = [],
  env = { FUTD_TOKEN: caller.token },
  command = 'build',
} = {}) {
  repo.checkOut();
  return repo.futd(command, { own: ['--server', url, '--cache-dir', cache, ...own], env });
}

const early = {};

// One real build serves every test. It meets no server, so it is the run after it that uploads.
beforeAll(async () => {
  caller = await site.repository('example/shop').as();
  early.outage = await futd({ url: `${caller.url}/wrong`, cache: repo.cache });
  early.recovery = await futd({ cache: repo.cache, env: site.issuer.environmentFor({}) });
  return () => repo.dispose();
});

it("warns once and builds when the server fails, then uploads with the job's OIDC token", () => {
  const { outage, recovery } = early;
  expect([outage.status, outage.built, warningsOf(outage)]).toEqual([
    0,
    ['Core'],
    [expect.stringContaining('building without it')],
  ]);
  expect([recovery.outcomes, warningsOf(recovery)]).toEqual([{ Core: 'cached' }, []]);
  expect(outage.output).not.toContain('Server:');
  expect(recovery.output).toMatch(/^Server: fetched nothing, sent [\d.]+ KiB$/m);
});

it('hits on another runner, uploads nothing, and stores the token nowhere', async () => {
  const [relay, cache] = [await relayTo(caller.url), temporaryFolder()];
  const run = await futd({ url: relay.url, cache });
  expect([run.outcomes, run.report.restore]).toEqual([{ Core: 'cached' }, 'skipped']);
  expect(run.output).toMatch(/^Server: fetched [\d.]+ KiB, sent nothing$/m);
  expect(relay.requests).toEqual([
    'GET /v1/entries',
    'POST /v1/blobs/download',
    // The job's baseline.
    'GET /v1/entries',
    'POST /v1/blobs/download',
    'POST /v1/entries/used',
    'POST /v1/runs',
  ]);
  const stored = [cache, site.folder].flatMap((folder) => filesBelow(folder).map((file) => join(folder, file)));
  expect(stored.filter((file) => readFileSync(file, 'latin1').includes(caller.token.slice(0, 30)))).toEqual([]);
});

it('hits with --read-only from the server or the folder, and changes neither', async () => {
  const [cache, temporary] = [join(temporaryFolder(), 'absent'), temporaryFolder()];
  const before = [fingerprint(site.folder), fingerprint(repo.cache)];
  const env = { FUTD_TOKEN: caller.token, TMPDIR: temporary, TEMP: temporary };
  const run = await futd({ cache, own: ['--read-only'], env });
  expect(run.outcomes).toEqual({ Core: 'cached' });
  expect(run.output).toContain('sent nothing (the run is read-only)');
  expect([existsSync(cache), filesBelow(temporary).filter((file) => file.startsWith('futd-'))]).toEqual([false, []]);

  const relay = await relayTo(caller.url);
  expect((await futd({ url: relay.url, cache: repo.cache, own: ['--read-only'] })).outcomes).toEqual({
    Core: 'cached',
  });
  expect(relay.requests).toEqual(['GET /v1/entries', 'GET /v1/entries', 'POST /v1/blobs/download']);
  expect([fingerprint(site.folder), fingerprint(repo.cache)]).toEqual(before);
});

it('names the setting that keeps it from using what the server has', async () => {
  const run = await futd({ command: 'check', own: ['--read-only', '--salt', 'other', '--no-restore'] });
  expect(run.reasons.Core).toMatch(/^ContextChanged: .*salt/);
});

it('warns once and goes on with no token, or when the upload fails', async () => {
  const failing = await relayTo(caller.url, (request, response, pass) =>
    request.method === 'GET' ? pass() : response.writeHead(507).end(),
  );
  for (const [options, cause] of [
    [{ env: {} }, 'FUTD_TOKEN is not set'],
    [{ url: failing.url }, 'Not everything was saved to the server (HTTP 507)'],
  ]) {
    const run = await futd({ cache: repo.cache, ...options });
    expect([run.status, warningsOf(run)]).toEqual([0, [expect.stringContaining(cause)]]);
  }
});

it.runIf(needsTool('openssl', onPath('openssl')))(
  'works over HTTPS, with a proxy before the server and the issuer',
  async () => {
    const [tls, proxy, data] = [selfSignedCertificate(), await tunnellingProxy(), temporaryFolder()];
    const issuer = await new OidcIssuerStandIn().start(tls);
    onTestFinished(() => issuer.stop());
    cpSync(site.folder, data, { recursive: true });
    const env = { NODE_EXTRA_CA_CERTS: tls.certFile, https_proxy: proxy.url, no_proxy: '', NO_PROXY: '' };
    const oidc = ['--oidc-issuer', issuer.url, '--oidc-repositories', 'example/shop@1001'];
    const server = await launchServer(
      ['--data-dir', data, '--tls-cert', tls.certFile, '--tls-key', tls.keyFile, ...oidc],
      { env },
    );
    onTestFinished(() => server.stop());

    const FUTD_TOKEN = await issuer.token();
    expect((await futd({ url: server.url, env: { ...env, FUTD_TOKEN } })).outcomes).toEqual({ Core: 'cached' });
    expect(proxy.tunnels).toEqual(expect.arrayContaining([server.url, issuer.url].map((url) => new URL(url).host)));
    const untrusting = await futd({
      url: server.url,
      cache: repo.cache,
      env: { ...env, NODE_EXTRA_CA_CERTS: '', FUTD_TOKEN },
    });
    expect(warningsOf(untrusting)).toEqual([expect.stringContaining('self-signed certificate')]);
  },
);

// Last, since it adds to what the server has.
it('holds, on another runner, a variable at the value that the server has', async () => {
  const run = (RUN, ...own) => futd({ own: ['--hold', 'RUN', ...own], env: { FUTD_TOKEN: caller.token, RUN } });
  await run('1');
  await run('2', '--stamps', 'exact');
  expect((await run('3', '--read-only')).report.held).toEqual([
    { kind: 'variable', name: 'RUN', value: '2', asked: '3' },
  ]);
});
