import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as z from 'zod/mini';
import { DiskStore } from '../../server/storage/disk.ts';
import { LAYOUT, repositoryKeyOf } from '../../server/storage/layout.ts';
import { FolderRun, startRun } from '../rig/checkout-cache.ts';
import { relayTo } from '../rig/loopback.ts';
import { useSite } from '../rig/server.ts';
import { digestOf } from '../rig/server-caller.ts';
import { filesBelow } from '../rig/workspace.ts';
import { jobs } from '../stand-ins/oidc-issuer.ts';

const site = useSite();
const serverBlob = (repository, blob) => join(site.folder, LAYOUT.blob(repositoryKeyOf(repository), digestOf(blob)));

async function publish(caller, owner, text, options) {
  expect(await (await startRun(caller)).build(owner, text, options).upload()).toBeUndefined();
}

describe('what moves', () => {
  it('takes few requests for a thousand projects, and uploads nothing after a hit', async () => {
    const caller = await site.repository().as();
    const relay = await relayTo(caller.url);
    const through = { ...caller, url: relay.url };
    const projects = Array.from({ length: 1000 }, (_, number) => `P${number}`);
    const first = await startRun(through);
    for (const project of projects) first.build(project, project, { blobs: ['shared'] });
    expect(await first.upload()).toBeUndefined();
    expect(relay.requests.splice(0).length).toBeLessThan(10);

    const second = await startRun(through);
    expect(projects.flatMap((project) => second.find(project))).toEqual(projects);
    expect([await second.upload(), second.uploadedBytes]).toEqual([undefined, 0]);
    const hit = ['GET /v1/entries', 'POST /v1/blobs/download', 'POST /v1/entries/used', 'POST /v1/runs'];
    expect(relay.requests.splice(0)).toEqual(hit);

    const again = await startRun(through, { folder: second.folder });
    expect([again.downloaded.bytes, relay.requests]).toEqual([0, ['GET /v1/entries']]);
  });

  it('sends only the blobs that the server lacks, and large ones alone', async () => {
    const caller = await site.repository().as();
    const [large, medium] = [Buffer.alloc(33 * 1024 ** 2, 'large'), randomBytes(2 * 1024 ** 2)];
    const relay = await relayTo(caller.url);
    await publish({ ...caller, url: relay.url }, 'P', 'a', { blobs: [large, medium, ''] });
    const run = await startRun({ ...caller, url: relay.url });
    expect(run.find('P')).toEqual(['a']);
    expect(relay.requests).toEqual(expect.arrayContaining(['PUT /v1/blobs', 'GET /v1/blobs']));
    await run.build('P', 'b', { blobs: [large, medium, 'new'] }).upload();
    expect(run.uploadedBytes).toBeLessThan(1000);
  });

  it("puts the nearest ref's newest entry first, and lets it take over a slot", async () => {
    const { as } = site.repository();
    const [main, pull] = [await as(), await as(jobs.pullRequest(1))];
    await publish(pull, 'P', 'pull');
    for (const text of ['old', 'new']) await publish(main, 'P', text);
    await publish(main, 'Slot', 'first', { slot: 'one' });
    const { folder } = await startRun(pull);
    const found = async (owner) => (await startRun(pull, { folder })).find(owner);
    expect(await found('P')).toEqual(['pull', 'new', 'old']);

    await publish(main, 'Slot', 'second', { slot: 'one' });
    expect(await found('Slot')).toEqual(['second']);
    await publish(pull, 'Slot', 'own', { slot: 'one' });
    await publish(main, 'Slot', 'third', { slot: 'one' });
    expect(await found('Slot')).toEqual(['own']);
  });

  it('does not put an old slot back over the one that another job saved meanwhile', async () => {
    const caller = await site.repository().as();
    await publish(caller, 'Slot', 'old', { slot: 'one' });
    const slow = await startRun(caller);
    expect(slow.find('Slot')).toEqual(['old']);
    await publish(caller, 'Slot', 'new', { slot: 'one' });
    await slow.upload();
    expect((await startRun(caller)).find('Slot')).toEqual(['new']);
  });

  it('uploads what the folder held before it had a server', async () => {
    const caller = await site.repository().as();
    const run = await startRun(caller, { folder: new FolderRun().build('P', 'a').folder });
    expect(run.find('P')).toEqual(['a']);
    await run.upload();
    expect((await startRun(caller)).find('P')).toEqual(['a']);
  });

  it('brings records of another context to explain a miss, and never for a hit', async () => {
    const caller = await site.repository().as();
    await publish(caller, 'P', 'debug');
    const run = await startRun(caller, { context: 'Release' });
    expect(run.downloaded).toEqual({ status: 'none' });
    expect([...run.cache.candidates('P', z.any())]).toMatchObject([{ sameContext: false, record: { text: 'debug' } }]);
    expect(filesBelow(join(run.store.root, 'blobs'))).toEqual([]);
    expect(new FolderRun(run.folder).find('P')).toEqual([]);
  });
});

describe('a folder that outlasts a job', () => {
  it.each([
    ['a pull request', jobs.pullRequest(1)],
    ['pull_request_target', { event_name: 'pull_request_target' }],
    ['a job that the server refused', { aud: 'another' }],
  ])('passes nothing from %s to main', async (_what, job) => {
    const { as } = site.repository();
    const main = await as();
    await publish(main, 'P', 'good', { slot: 'same inputs' });
    const untrusted = await startRun(await as(job), { environment: { CI: 'true' } });
    await untrusted.build('P', 'bad', { slot: 'same inputs' }).build('Q', 'bad').upload();

    const run = await startRun(main, { folder: untrusted.folder });
    expect([run.find('P'), run.find('Q')]).toEqual([['good'], []]);
  });

  it('does not upload what a pull request wrote over between the build and the upload', async () => {
    const caller = await site.repository().as();
    const run = (await startRun(caller)).build('P', 'good', { slot: 'same inputs' });
    const pending = run.remote.pack(run.cache.entriesInUse(), { command: 'check' }, false);
    new FolderRun(run.folder).build('P', 'bad', { slot: 'same inputs' });
    await run.connect().upload(pending);
    expect(await caller.titles()).toEqual([]);
  });

  it("keeps a reader's own builds", async () => {
    const reader = await site.repository().as({ event_name: 'issue_comment' });
    const run = (await startRun(reader)).build('P', 'mine');
    expect(await run.upload()).toContain('issue_comment event');
    expect((await startRun(reader, { folder: run.folder })).find('P')).toEqual(['mine']);
  });

  it('forgets what an administrator has purged', async () => {
    const { name, as } = site.repository();
    const run = (await startRun(await as())).build('P', 'bad');
    await run.upload();
    await (await site.administrator()).ok('POST', '/v1/purge', { repository: name, ref: 'main' });
    expect((await startRun(await as(), { folder: run.folder })).find('P')).toEqual([]);
  });
});

describe('damage', () => {
  it('is not served once a blob is gone, and is mended by a folder that has it', async () => {
    const { name, as } = site.repository();
    const caller = await as();
    await publish(caller, 'P', 'a', { blobs: ['output'] });
    const { folder } = await startRun(caller);
    rmSync(serverBlob(name, 'output'));
    expect(await caller.titles()).toEqual([]);
    const run = await startRun(caller, { folder });
    expect(run.find('P')).toEqual(['a']);
    await run.upload();
    expect((await startRun(caller)).find('P')).toEqual(['a']);
  });

  it('is found by a download, which keeps the other entries, and is mended by the next build', async () => {
    const { name, as } = site.repository();
    const caller = await as();
    await publish(caller, 'P', 'a', { blobs: ['output'] });
    await publish(caller, 'Q', 'a');
    writeFileSync(serverBlob(name, 'output'), 'OUTPUT');
    const run = await startRun(caller);
    expect(run.downloaded).toEqual({ status: 'damaged', problem: 'a file does not match its digest' });
    expect([run.find('P'), run.find('Q')]).toEqual([[], ['a']]);
    await run.build('P', 'a', { blobs: ['output'] }).upload();
    expect((await startRun(caller)).find('P')).toEqual(['a']);
  });

  it('is replaced by a forced build, whether in an entry or in a blob', async () => {
    const { name, as } = site.repository();
    const caller = await as();
    await publish(caller, 'P', 'wrong', { blobs: ['output'], slot: 'same inputs' });
    const run = await startRun(caller);
    writeFileSync(serverBlob(name, 'output'), 'OUTPUT');
    await run.build('P', 'right', { blobs: ['output'], slot: 'same inputs' }).upload({ force: true });
    expect((await startRun(caller)).find('P')).toEqual(['right']);
  });

  it('in an index counts as a miss, until the next save', async () => {
    const { name, as } = site.repository();
    const caller = await as();
    await publish(caller, 'P', 'a');
    for await (const { key } of new DiskStore(site.folder).list(LAYOUT.indexes(repositoryKeyOf(name))))
      writeFileSync(join(site.folder, key), '{"version":');
    expect((await startRun(caller)).downloaded).toEqual({ status: 'none' });
    await publish(caller, 'P', 'b');
    expect((await startRun(caller)).find('P')).toEqual(['b']);
  });

  it('in the folder is mended from the server, and never uploaded', async () => {
    const caller = await site.repository().as();
    await publish(caller, 'P', 'a', { blobs: ['output'] });
    const { folder, store } = await startRun(caller);
    writeFileSync(store.blobPath(digestOf('output')), 'OUTPUT');
    writeFileSync(join(store.allEntries()[0].directory, 'entry.cache'), '{}');
    const run = await startRun(caller, { folder });
    expect([run.find('P'), readFileSync(store.blobPath(digestOf('output')), 'utf8')]).toEqual([['a'], 'output']);

    run.build('Q', 'a', { blobs: ['second'] }).build('R', 'a');
    writeFileSync(store.blobPath(digestOf('second')), 'SECOND');
    expect(await run.upload()).toContain('missing or damaged');
    const next = await startRun(caller);
    expect([next.find('Q'), next.find('R')]).toEqual([[], ['a']]);
  });

  it('from eviction during an upload is made good at once', async () => {
    const { name, as } = site.repository();
    const caller = await as();
    let evictions = 1;
    const relay = await relayTo(caller.url, (request, _response, pass) => {
      if (request.method === 'POST' && request.url.includes('entries') && evictions-- > 0)
        rmSync(serverBlob(name, 'output'));
      pass();
    });
    await publish({ ...caller, url: relay.url }, 'P', 'a', { blobs: ['output'] });
    expect([evictions, (await startRun(caller)).find('P')]).toEqual([-1, ['a']]);
  });
});
