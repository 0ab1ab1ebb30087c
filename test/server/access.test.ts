// @module-tag quick
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { generateKeyPair, UnsecuredJWT } from 'jose';
import { describe, expect, it } from 'vitest';
import { until } from '../rig/process.ts';
import { useSite } from '../rig/server.ts';
import { batchOf, Caller, digestOf, ENTRIES, entryOf } from '../rig/server-caller.ts';
import { filesBelow } from '../rig/workspace.ts';
import { jobs } from '../stand-ins/oidc-issuer.ts';

const site = useSite({
  flags: ['--oidc-repositories', 'example/*,example/pinned@7', '--default-branch', 'main,example/old=master'],
});
const callerWith = (token) => new Caller(site.server.url, token);
const RUN = { skipped: 1, built: 0, savedMilliseconds: 1, reasons: {} };

async function writeStatuses(caller) {
  const answers = [
    await caller.put('x'),
    await caller.call('POST', '/v1/blobs/upload', batchOf('x')),
    await caller.commit(entryOf('P', 'x')),
    await caller.call('POST', `${ENTRIES}/used`, { entries: [] }),
    await caller.call('POST', '/v1/runs', RUN),
  ];
  return [...new Set(answers.map(({ status }) => status))];
}

describe('authentication', () => {
  it('answers 503 while the issuer is down, and recovers', async () => {
    const caller = await site.repository().as();
    site.issuer.down = true;
    const refused = await caller.call('GET', ENTRIES);
    site.issuer.down = false;
    expect([refused.status, refused.headers.get('retry-after')]).toEqual([503, '1']);
    expect(await caller.titles()).toEqual([]);
  });

  it('opens no route but health and metrics without a token', async () => {
    const { paths } = await callerWith().ok('GET', '/openapi.json');
    const open = [];
    for (const [path, methods] of Object.entries({ ...paths, '/': { get: {} }, '/status': { get: {} } }))
      for (const method of Object.keys(methods)) {
        const { status } = await callerWith().call(method.toUpperCase(), path.replace(/\{\w+\}/g, 'a'));
        if (status !== 401) open.push(path);
      }
    expect(open).toEqual(['/healthz', '/metrics']);
  });

  const now = Math.floor(Date.now() / 1000);
  it.each([
    ['another audience', { aud: 'https://github.com/example' }, 401, '"aud"'],
    ['another issuer', { iss: 'https://issuer.example' }, 401, '"iss"'],
    ['a past expiry', { exp: now - 120 }, 401, '"exp"'],
    ['no expiry', { exp: undefined }, 401, '"exp"'],
    ['a future start', { nbf: now + 3600 }, 401, '"nbf"'],
    ['no repository id', { repository_id: undefined }, 401, 'repository_id'],
    ['a ref that is none', { ref: 'refs/heads/../main' }, 401, 'ref'],
    ['an unlisted owner', { repository: 'example-2/shop' }, 403, 'not among'],
    ['another id than the listed one', { repository: 'example/pinned' }, 403, 'not among'],
  ])('refuses an OIDC token with %s', async (_what, claims, status, cause) => {
    const answer = await callerWith(await site.issuer.token(claims)).call('GET', ENTRIES);
    expect([answer.status, answer.json.message]).toEqual([status, expect.stringContaining(cause)]);
  });

  it('refuses tokens that the issuer did not sign', async () => {
    const { privateKey: key } = await generateKeyPair('RS256');
    const claims = JSON.parse(Buffer.from((await site.issuer.token()).split('.')[1], 'base64url'));
    const tokens = [
      await site.issuer.token({}, { key }),
      await site.issuer.token({}, { key, header: { kid: 'unknown' } }),
      await site.issuer.token({}, { key: Buffer.from(site.issuer.publicKey.n), header: { alg: 'HS256' } }),
      new UnsecuredJWT(claims).encode(),
      'nonsense',
      `futd_${'0'.repeat(12)}_${'0'.repeat(64)}`,
    ];
    for (const token of tokens) expect((await callerWith(token).call('GET', ENTRIES)).status, token).toBe(401);
  });

  it('keeps a cache from another repository that takes its name, until it is purged', async () => {
    const { name, as } = site.repository();
    await (await as()).save('P', 'first');
    const successor = await as({ repository_id: '2002' });
    expect((await successor.call('GET', ENTRIES)).status).toBe(403);
    await (await site.administrator()).ok('POST', '/v1/purge', { repository: name });
    expect(await successor.titles()).toEqual([]);
  });

  it('stores static tokens hashed, lists them, and revokes them at once', async () => {
    const { name, as } = site.repository();
    const token = await site.createToken('--repo', name.toUpperCase(), '--ref', 'main', '--name', 'nightly');
    const [, id, secret] = token.split('_');
    await callerWith(token).save('P', 'static');
    expect((await (await as()).lookUp()).entries).toMatchObject([{ writer: `token ${id} (nightly)` }]);
    expect((await callerWith(`futd_${id}_${'0'.repeat(64)}`).call('GET', ENTRIES)).status).toBe(401);

    const listed = (await site.command('token', 'list')).output;
    expect(listed).toMatch(new RegExp(`^${id} .* read-write  ${name}  refs/heads/main  nightly$`, 'm'));
    const stored = filesBelow(site.folder).map((file) => readFileSync(join(site.folder, file), 'latin1'));
    expect([listed, ...stored].join()).not.toContain(secret);

    expect((await site.command('token', 'revoke', id)).status).toBe(0);
    expect((await callerWith(token).call('GET', ENTRIES)).json.message).toContain('revoked');
    expect((await site.command('token', 'revoke', '../../futd-server')).status).toBe(2);
  });

  it('logs each request as JSON, without the token wherever it was put', async () => {
    const { name, as } = site.repository();
    const caller = await as(jobs.push('logged'));
    for (const path of [`/${caller.token}`, `/v1/blobs/${caller.token}`, `/%zz${caller.token}`, `/v1/blobs/%zz`])
      expect((await caller.call('GET', path)).status).toBeGreaterThanOrEqual(400);
    await caller.call('GET', `${ENTRIES}?token=${caller.token}`);
    await until(() => site.server.log.includes('refs/heads/logged') && site.server.log.endsWith('\n'));
    const lines = site.server.log.trim().split('\n').map(JSON.parse);
    expect(lines).toContainEqual(
      expect.objectContaining({ status: 200, repository: name, who: 'push by example-bot, run 42' }),
    );
    expect(site.server.log).not.toMatch(/eyJ|futd_\w{12}_/);
  });
});

describe('scopes', () => {
  it('lets a pull request read its own entries, its base and the default branch, and write only its own', async () => {
    const { as } = site.repository();
    const [main, release, other] = await Promise.all(['main', 'release', 'other'].map((name) => as(jobs.push(name))));
    const [first, second] = await Promise.all([1, 2].map((number) => as(jobs.pullRequest(number, 'release'))));
    for (const [text, caller] of Object.entries({ first, release, main, other })) await caller.save('P', text);

    expect(await first.titles()).toEqual(['P:first', 'P:release', 'P:main']);
    expect(await second.titles()).toEqual(['P:release', 'P:main']);
    expect(await release.titles()).toEqual(['P:release', 'P:main']);
    expect(await main.titles()).toEqual(['P:main']);
  });

  it('takes no scope from the request', async () => {
    const { name, as } = site.repository();
    const [main, pull] = [await as(), await as(jobs.pullRequest(1))];
    await main.save('P', 'good', { slot: 'same inputs' });
    await pull.put('bad');
    const scope = { repository: name, ref: 'refs/heads/main' };
    const entries = [{ ...entryOf('P', 'bad', { slot: 'same inputs' }), ...scope, writer: 'someone else' }];
    const send = async (from) =>
      pull.call('POST', `${ENTRIES}?ref=refs/heads/main`, { ...scope, label: (await from.lookUp()).label, entries });
    expect([(await send(main)).status, (await send(pull)).status]).toEqual([409, 200]);
    expect(await main.titles()).toEqual(['P:good']);
    expect((await pull.lookUp()).entries).toMatchObject([
      { ref: 'refs/pull/1/merge', writer: 'pull_request by example-bot, run 42' },
    ]);
  });

  it.each([
    ['pull_request_target', 'refs/heads/main'],
    ['issue_comment', 'refs/heads/main'],
    ['workflow_run', 'refs/heads/main'],
    ['pull_request', 'refs/heads/main'],
    ['an_event_of_next_year', 'refs/heads/main'],
    ['pull_request_review', 'refs/pull/1/merge'],
    ['merge_group', 'refs/heads/gh-readonly-queue/main/pr-1'],
    ['push', 'refs/heads/gh-readonly-queue/main/pr-1'],
    ['deployment', ''],
    ['deployment_status', undefined],
    ['registry_package', ''],
    ['push', 'main'],
  ])('lets %s on %s read but not write', async (event, ref) => {
    const { as } = site.repository();
    await (await as()).save('P', 'main');
    const caller = await as({ event_name: event, ref });
    expect(await writeStatuses(caller)).toEqual([403]);
    expect(await caller.titles()).toEqual(['P:main']);
  });

  it("keeps a pull request's base from a job that runs on the default branch", async () => {
    const { as } = site.repository();
    for (const branch of ['main', 'topic']) await (await as(jobs.push(branch))).save('P', branch);
    expect(await (await as(jobs.pullRequestTarget('topic'))).titles()).toEqual(['P:main']);
  });

  it('lets a read-only token read its ref, its base and a default branch named in the settings', async () => {
    const { name, as } = site.repository('example/old');
    for (const branch of ['main', 'master', 'next']) await (await as(jobs.push(branch))).save('P', branch);
    const caller = callerWith(await site.createToken('--repo', name, '--ref', 'mine', '--base', 'next', '--read-only'));
    expect(await caller.titles()).toEqual(['P:next', 'P:master']);
    expect(await writeStatuses(caller)).toEqual([403]);
  });

  it("hides a repository's entries, blobs and status from every other", async () => {
    const [ours, theirs] = [site.repository(), site.repository()];
    await (await theirs.as()).save('P', 'secret');
    const caller = await ours.as();
    const digests = [digestOf('secret')];
    expect(await caller.lookUp()).toMatchObject({ entries: [], hints: [] });
    expect((await caller.get('secret')).status).toBe(404);
    expect(await caller.ok('POST', '/v1/blobs/missing', { digests })).toEqual({ digests });
    expect((await caller.call('POST', '/v1/blobs/download', { digests })).bytes).toHaveLength(0);
    expect((await caller.commit(entryOf('P', 'secret'))).json).toEqual({ saved: 0, missing: digests });
    expect((await caller.call('GET', `/v1/status?repository=${theirs.name}`)).status).toBe(403);
    expect(await caller.ok('GET', '/v1/status')).toMatchObject({ repositories: [], storedBytes: 0 });
  });

  it('keeps administration and the cache apart, and takes a password only for the status', async () => {
    const { name, as } = site.repository();
    const [member, admin] = [await as(), await site.administrator()];
    expect((await member.call('POST', '/v1/purge', { repository: name })).status).toBe(403);
    expect((await member.call('POST', '/v1/sweep')).status).toBe(403);
    expect((await admin.call('GET', ENTRIES)).status).toBe(403);
    const basic = { authorization: `Basic ${btoa(`anyone:${admin.token}`)}` };
    expect((await callerWith().call('GET', '/', undefined, basic)).status).toBe(200);
    expect((await callerWith().call('POST', '/v1/purge', { repository: name }, basic)).status).toBe(401);
  });

  it('purges a branch or a repository, and refuses what was built before', async () => {
    const [{ name, as }, bystander] = [site.repository(), await site.repository().as()];
    const [main, topic, admin] = [await as(), await as(jobs.push('topic')), await site.administrator()];
    await bystander.save('P', 'main');
    await main.save('P', 'main', { blobs: ['shared'] });
    await topic.save('P', 'topic', { blobs: ['shared'] });
    const { label } = await topic.lookUp();

    expect((await admin.call('POST', '/v1/purge', { repository: name, branch: 'topic' })).status).toBe(400);
    expect((await site.command('purge', '--repo', name, '--ref', 'topic')).output).toContain('Entries: 1. Blobs: 1.');
    expect(await topic.titles()).toEqual(['P:main']);
    expect((await topic.get('topic')).status).toBe(404);
    expect((await topic.call('POST', ENTRIES, { label, entries: [entryOf('P', 'main')] })).status).toBe(409);

    expect(await admin.ok('POST', '/v1/purge', { repository: name })).toEqual({ entries: 1, blobs: 2 });
    expect([await main.titles(), await bystander.titles()]).toEqual([[], ['P:main']]);
  });
});
