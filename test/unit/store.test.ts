import { readFileSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { stagesOf } from '../../src/inputs/stage-hashes.ts';
import { LIMITS } from '../../src/model/limits.ts';
import { restoreRecord } from '../../src/model/records.ts';
import { ActionsCache } from '../../src/store/actions-cache.ts';
import { Cache } from '../../src/store/cache.ts';
import { Lenders } from '../../src/store/lenders.ts';
import { LocalStore } from '../../src/store/local-store.ts';
import { measure, prune, reduceToSnapshot } from '../../src/store/maintenance.ts';
import { hashValue, sha256 } from '../../src/workspace/hash.ts';
import { damaged, SEEDED } from '../rig/damage.ts';
import { temporaryFolder } from '../rig/temporary.ts';

const KIB = 1024;
const HOUR = 60 * 60 * 1000;
const bytesOf = (text) => Buffer.alloc(100 * KIB, text);

function open(store, readOnly = false) {
  const warnings = [];
  const cache = new Cache(store, {
    solution: 'S.sln',
    context: hashValue([]),
    readOnly,
    warn: (message) => warnings.push(message),
  });
  return { cache, warnings, found: (owner) => [...cache.candidates(owner, restoreRecord)].map(({ record }) => record) };
}

/** Saves a record with one 100 KiB blob for each text, last used `age` hours ago. */
function save(store, owner, texts, age = 0) {
  const blobs = new Map(texts.map((text) => [sha256(bytesOf(text)), bytesOf(text)]));
  const record = {
    version: 1,
    roots: { workspace: '/w', packages: '/p', dotnet: '/d' },
    inputs: { context: [], packages: [], msbuild: [['file', 'a', texts.join()]], items: [], resolved: [] },
    warnings: [],
    projects: [],
    outputs: [...blobs.keys()].map((blob, index) => ({ path: `obj/${index}`, blob })),
  };
  const { cache } = open(store);
  cache.save(owner, record, stagesOf(record), (digest) => blobs.get(digest));
  const [entry] = cache.entriesInUse();
  const time = new Date(Date.now() - age * HOUR);
  utimesSync(entry.directory, time, time);
  return { entry, record };
}

it('keeps the four most recently used records of a project', () => {
  const store = new LocalStore(temporaryFolder());
  for (const [index, text] of ['a', 'b', 'c', 'd', 'e'].entries()) save(store, 'P', [text], 10 - index);
  expect(
    open(store)
      .found('P')
      .map(({ inputs }) => inputs.msbuild[0][2]),
  ).toEqual(['e', 'd', 'c', 'b']);
});

it('evicts the least recently used first, and keeps blobs that others share', () => {
  const store = new LocalStore(temporaryFolder());
  save(store, 'Old', ['shared', 'old'], 2);
  save(store, 'New', ['shared', 'new'], 1);
  prune(store, 250 * KIB);
  expect(measure(store)).toMatchObject({ entries: 1, blobs: 2 });
  for (const { blob } of open(store).found('New')[0].outputs) expect(store.readBlob(blob)).toHaveLength(100 * KIB);
});

it('spares a blob that a run may be about to name, for an hour', () => {
  const store = new LocalStore(temporaryFolder());
  store.writeBlob(sha256('x'), Buffer.from('x'));
  prune(store, Number.POSITIVE_INFINITY);
  expect(measure(store).blobs).toBe(1);
  prune(store, Number.POSITIVE_INFINITY, Date.now() + 2 * HOUR);
  expect(measure(store).blobs).toBe(0);
});

it('puts only the entries in use into a snapshot', () => {
  const store = new LocalStore(temporaryFolder());
  save(store, 'P', ['old'], 1);
  reduceToSnapshot(store, [save(store, 'P', ['new']).entry]);
  expect(measure(store)).toMatchObject({ entries: 1, blobs: 1 });
});

it.each(['P.cache', 'P.state'])('gives the saved record or a miss with one warning, whatever happens to %s', (name) => {
  const store = new LocalStore(temporaryFolder());
  const { entry, record } = save(store, 'P', ['a']);
  const file = join(entry.directory, name);
  const check = (bytes) => {
    writeFileSync(file, bytes);
    const { found, warnings } = open(store, true);
    const records = found('P');
    expect([records, warnings.length]).toEqual(records.length > 0 ? [[record], 0] : [[], 1]);
  };
  fc.assert(fc.property(damaged(readFileSync(file)), check), SEEDED);
});

it('refuses a record, a blob and a snapshot over the limits without reading them', async () => {
  const remote = new ActionsCache(temporaryFolder(), 'no worker is needed');
  const store = new LocalStore(remote.snapshot);
  const { entry, record } = save(store, 'P', ['a']);
  const { blob } = record.outputs[0];
  truncateSync(join(entry.directory, 'P.cache'), LIMITS.recordBytes + 1);
  truncateSync(store.blobPath(blob), LIMITS.snapshotBytes + 1);
  const { found, warnings } = open(store, true);
  expect(found('P')).toEqual([]);
  expect(warnings).toEqual([expect.stringContaining('larger than the limit of 64 MiB')]);
  expect(() => store.readBlob(blob)).toThrow('larger than the limit of 1024 MiB');
  expect(await remote.upload('key')).toContain('larger than the limit of 4 GiB');
});

it("lends another solution's entry only within its checkout, and not from a ref that the run may not read", () => {
  const store = new LocalStore(temporaryFolder());
  save(store, 'a', ['one']);
  new Lenders(store, '/w', 'S.sln', new Set()).join();
  const lent = (workspace, ...labels) =>
    new Lenders(store, workspace, 'Other.sln', new Set(labels)).entries('a', store.allEntries()[0].context);
  expect([lent('/w').length, lent('/elsewhere').length]).toEqual([1, 0]);

  writeFileSync(join(lent('/w')[0].directory, 'origin'), 'solution pull-request');
  expect([lent('/w', 'main').length, lent('/w', 'main', 'pull-request').length]).toEqual([0, 1]);
});
