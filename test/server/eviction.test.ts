// @module-tag quick
import { randomBytes } from 'node:crypto';
import { readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Blobs } from '../../server/cache/blobs.ts';
import { Entries } from '../../server/cache/entries.ts';
import { Removals } from '../../server/cache/removals.ts';
import { Repositories } from '../../server/cache/repositories.ts';
import { DiskStore } from '../../server/storage/disk.ts';
import { Documents } from '../../server/storage/documents.ts';
import { LAYOUT } from '../../server/storage/layout.ts';
import { until } from '../rig/process.ts';
import { openSite, useSite } from '../rig/server.ts';
import { digestOf, ENTRIES, entryOf } from '../rig/server-caller.ts';
import { temporaryFolder } from '../rig/temporary.ts';
import { filesBelow } from '../rig/workspace.ts';
import { jobs } from '../stand-ins/oidc-issuer.ts';

const KiB = 1024;
const DAY = 24 * 60 * 60 * 1000;
const filesOf = (site, part) =>
  filesBelow(join(site.folder, 'v1', part)).map((file) => join(site.folder, 'v1', part, file));
const sweep = async (site) => (await site.administrator()).ok('POST', '/v1/sweep');
const heavy = () => ({ blobs: [randomBytes(100 * KiB)] });

function letDaysPass(site, days) {
  for (const file of filesOf(site, 'indexes')) {
    const index = JSON.parse(readFileSync(file));
    for (const entry of index.entries) entry.usedAt -= days * DAY;
    writeFileSync(file, JSON.stringify(index));
  }
  for (const file of filesOf(site, 'blobs')) {
    const time = new Date(statSync(file).mtimeMs - days * DAY);
    utimesSync(file, time, time);
  }
}

describe('within a repository', () => {
  const site = useSite({ flags: ['--repository-quota', '550KB', '--pull-request-quota', '250KB'] });

  it('holds pull requests to their quota, dropping the oldest', async () => {
    const { as } = site.repository();
    const pull = await as(jobs.pullRequest(1));
    await (await as()).save('Main', 'a', heavy());
    for (const project of 'ABCDEFG') await pull.save(project, 'a', heavy());
    await sweep(site);
    expect((await pull.titles()).sort()).toEqual(['F:a', 'G:a', 'Main:a']);
  });

  it('drops pull requests, then other branches, before the default branch, however old that is', async () => {
    const { as } = site.repository();
    const [main, topic, pull] = [await as(), await as(jobs.push('topic')), await as(jobs.pullRequest(1, 'topic'))];
    for (const project of 'ABCD') await main.save(project, 'main', heavy());
    for (const project of 'EF') await topic.save(project, 'topic', heavy());
    await pull.save('G', 'pull', heavy());
    await sweep(site);
    expect((await pull.titles()).sort()).toEqual(['A:main', 'B:main', 'C:main', 'D:main', 'F:topic']);
    expect((await main.ok('GET', '/v1/status')).storedBytes).toBeLessThan(550 * KiB);
  });

  it('spares uploads that no entry names yet, finished or not', async () => {
    const caller = await site.repository().as();
    const [done, underWay] = [randomBytes(10 * KiB), randomBytes(400 * KiB)];
    await caller.put(done);
    const upload = caller.startPut(underWay);
    await until(() => filesOf(site, 'unfinished').length > 0);
    await sweep(site);
    expect(await upload.finish()).toBe(204);
    await caller.save('P', 'a');
    expect((await caller.commit(entryOf('P', 'a', { blobs: [done, underWay] }))).json).toEqual({
      saved: 1,
      missing: [],
    });
  });

  it('stops counting an upload as waiting once another replica has saved its entry', async () => {
    const { name, as } = site.repository();
    const [pull, blob] = [await as(jobs.pullRequest(1)), randomBytes(200 * KiB)];
    await Promise.all([pull.put('a'), pull.put(blob)]);
    const documents = new Documents(new DiskStore(site.folder));
    const member = { role: 'member', who: 'test', repository: name, ref: 'refs/pull/1/merge' };
    const access = await new Repositories(documents).accessOf(member, 'refs/heads/main');
    const replica = new Entries(documents, new Blobs(documents.store), new Removals(documents), DAY);
    await replica.save(access, { solution: 's', context: 'c' }, [entryOf('P', 'a', { blobs: [blob] })]);
    const next = randomBytes(200 * KiB);
    expect((await pull.put(next)).status).toBe(507);
    await sweep(site);
    await pull.save('Q', 'b', { blobs: [next] });
  });

  it('ages out what no run uses, but not what a pull request hits', async () => {
    const { as } = site.repository();
    const [main, pull] = [await as(), await as(jobs.pullRequest(1))];
    await main.save('Used', 'kept', { blobs: ['shared'] });
    await main.save('Idle', 'gone', { blobs: ['shared'] });
    letDaysPass(site, 10);
    expect(await pull.ok('POST', `${ENTRIES}/used`, { entries: [entryOf('Used', 'kept')] })).toEqual({ entries: [] });
    letDaysPass(site, 10);
    await sweep(site);
    expect(await main.titles()).toEqual(['Used:kept']);
    expect((await main.get('gone')).status).toBe(404);
    letDaysPass(site, 10);
    await sweep(site);
    expect([...filesOf(site, 'indexes'), ...filesOf(site, 'blobs')]).toEqual([]);
  });

  it("keeps a shelf's three last used entries, and lets no pull request reorder them", async () => {
    const { as } = site.repository();
    const [main, pull] = [await as(), await as(jobs.pullRequest(1))];
    for (const text of 'abc') await main.save('P', text);
    await main.ok('POST', `${ENTRIES}/used`, { entries: [entryOf('P', 'a')] });
    await pull.ok('POST', `${ENTRIES}/used`, { entries: [entryOf('P', 'b')] });
    await main.save('P', 'd');
    expect(await main.titles()).toEqual(['P:d', 'P:a', 'P:c']);
    for (const text of 'xyz') await pull.save('P', text);
    expect(await pull.titles()).toEqual(['P:z', 'P:y', 'P:x', 'P:d']);
  });
});

it('stays under its cap by itself, and gives each repository a fair share of it', async () => {
  const site = await openSite({ flags: ['--max-size', '600KB'] });
  const [small, quiet, busy] = await Promise.all([1, 2, 3].map(() => site.repository().as()));
  await small.save('A', 'a', heavy());
  for (const project of 'BCD') await quiet.save(project, 'a', heavy());
  for (const project of 'EFGHIJ') await busy.save(project, 'a', heavy());
  const titles = () => Promise.all([small, quiet, busy].map((caller) => caller.titles()));
  await expect.poll(titles, { timeout: 30_000 }).toEqual([['A:a'], ['D:a', 'C:a'], ['J:a', 'I:a']]);
  await expect
    .poll(async () => (await quiet.ok('GET', '/v1/status')).storedBytes, { timeout: 30_000 })
    .toBeLessThan(210 * KiB);
});

describe('a save that races the removal of its blob', () => {
  /** `store[method]` calls `interlude` once, just before it first touches a key in `folder`. */
  async function stage(method, folder, interlude) {
    const directory = temporaryFolder();
    const [plain, meddled] = [new DiskStore(directory), new DiskStore(directory)];
    let pending = interlude;
    meddled[method] = async (keys, ...rest) => {
      const due = String(keys).includes(folder) && pending;
      if (due) pending = undefined;
      if (due) await due();
      return plain[method](keys, ...rest);
    };
    const member = { role: 'member', who: 'test', repository: 'example/shop', ref: 'refs/heads/main' };
    const access = await new Repositories(new Documents(plain)).accessOf(member, member.ref);
    await plain.put(LAYOUT.blob(access.key, digestOf('x')), 1, Buffer.from('x'));
    const replica = (store) => {
      const documents = new Documents(store);
      const removals = new Removals(documents);
      const entries = new Entries(documents, new Blobs(store), removals, DAY);
      return {
        save: () => entries.save(access, { solution: 's', context: 'c' }, [entryOf('P', 'x')]),
        remove: () => removals.remove(access.key, [digestOf('x')]),
      };
    };
    return { paused: replica(meddled), other: replica(plain) };
  }

  it('keeps the blob if it is first', async () => {
    const { paused, other } = await stage('swap', 'removals', async () =>
      expect((await other.save()).missing).toEqual([]),
    );
    expect(await paused.remove()).toEqual([]);
  });

  it('is told to try again if the removal has begun', async () => {
    const { paused, other } = await stage('delete', 'blobs', () =>
      expect(other.save()).rejects.toThrow('being evicted'),
    );
    expect(await paused.remove()).toEqual([digestOf('x')]);
  });

  it('is told what is missing if the removal overtakes it', async () => {
    const { paused, other } = await stage('swap', 'indexes', () => other.remove());
    expect(await paused.save()).toEqual({ saved: [], missing: [digestOf('x')] });
  });
});
