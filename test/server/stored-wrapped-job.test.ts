// @module-tag quick
// The folders in test/stored that end in "wrapped" hold what release 35b4ee2 wrote for `futd wrap --hold Version --
// sh build.sh` in sources-wrapped, on Linux for x64. Never remake them: users have such folders too.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { heldRecord } from '../../src/model/hold.ts';
import { baselineRecord, projectRecord, restoreRecord, shipmentRecord } from '../../src/model/records.ts';
import { codeRecord, historyRecord, passRecord } from '../../src/steps/test/records.ts';
import { snapshotKeys } from '../../src/store/actions-policy.ts';
import { Cache } from '../../src/store/cache.ts';
import { Catalogue } from '../../src/store/catalogue.ts';
import { JobManifest } from '../../src/store/job-manifest.ts';
import { LocalStore } from '../../src/store/local-store.ts';
import { measure, prune } from '../../src/store/maintenance.ts';
import { ServerStore } from '../../src/store/server/server-store.ts';
import { repository } from '../rig/process.ts';
import { launchServer } from '../rig/server.ts';
import { temporaryFolder } from '../rig/temporary.ts';

const stored = (name) => join(repository, 'test', 'stored', name);
/** It opens only test/stored/server-1-wrapped. */
const TOKEN = 'futd_cd156c0dc7aa_1a21c726f1570a2ea61668b705305f3f4cc71f4babbd7679c04407352874490a';
const BUILT = { solutionKey: 'All.slnx', contextHash: '7719edc527f305e8' };
const PACKED = { solutionKey: 'Lib/Lib.csproj', contextHash: '3fc9f2374b0e3d0a' };
const RECORDS = [
  [BUILT, 'All.slnx/restore', restoreRecord],
  [BUILT, 'All.slnx/outputs', baselineRecord],
  [BUILT, 'held-63244e28a8da6ba6', heldRecord],
  [BUILT, 'Lib/Lib.csproj', projectRecord],
  [BUILT, 'T/T.csproj', projectRecord],
  [BUILT, 'T/T.csproj/net10.0.test', passRecord],
  [BUILT, 'T/T.csproj/net10.0.history', historyRecord],
  [BUILT, 'T/T.csproj/net10.0.code', codeRecord],
  [PACKED, 'Lib/Lib.csproj/restore', restoreRecord],
  [PACKED, 'Lib/Lib.csproj', projectRecord],
  [PACKED, 'Lib/Lib.csproj/pack-4a941260cc636bd5', shipmentRecord],
];

function copyOf(name) {
  const folder = temporaryFolder();
  cpSync(stored(name), folder, { recursive: true });
  return folder;
}

/** A job's name and its keys hold the system that it ran on. */
function onLinux(make) {
  vi.spyOn(process, 'platform', 'get').mockReturnValue('linux');
  vi.spyOn(process, 'arch', 'get').mockReturnValue('x64');
  try {
    return make();
  } finally {
    vi.restoreAllMocks();
  }
}

const manifestIn = (folder) => onLinux(() => new JobManifest(folder, 'sh build.sh'));

function expectWhole(folder) {
  const store = new LocalStore(folder);
  expect(manifestIn(folder).read().subjects).toEqual([BUILT, PACKED]);
  const found = RECORDS.flatMap(([{ solutionKey: solution, contextHash: context }, owner, schema]) => [
    ...new Cache(store, { solution, context, readOnly: true, warn: expect.unreachable }).candidates(owner, schema),
  ]);
  expect([found.filter(({ sameContext }) => sameContext).length, store.allEntries().length]).toEqual([11, 12]);
  const digests = found.flatMap(({ entry }) => store.readState(entry).blobs);
  for (const digest of digests) store.readBlob(digest);
  expect(new Set(digests).size).toBe(measure(store).blobs);
}

it("opens a wrapped job's cache folder whole, and pruning loses none of it", () => {
  const folder = copyOf('cache-1-wrapped');
  prune(new LocalStore(folder), Number.POSITIVE_INFINITY, Date.now() + 24 * 60 * 60 * 1000);
  expectWhole(folder);
});

it("serves a wrapped job's entries whole", async () => {
  const server = await launchServer(['--data-dir', copyOf('server-1-wrapped'), '--max-age', '36500d']);
  onTestFinished(() => server.stop());
  const folder = temporaryFolder();
  for (const subject of [manifestIn(folder).subject, BUILT, PACKED]) {
    const client = new ServerStore({ url: server.url, token: async () => TOKEN, allowHttp: false }, folder, {});
    expect(await client.download(subject)).toMatchObject({ status: 'restored' });
  }
  expectWhole(folder);
});

it("reads the catalogue, and looks for a wrapped job's snapshot under the key that is listed there", async () => {
  const unpacks = `import { cpSync } from 'node:fs';
    cpSync(${JSON.stringify(stored('catalogue-1'))}, 'futd-snapshot', { recursive: true });
    console.log('futd-answer:found');`;
  const worker = join(temporaryFolder({ 'worker.mjs': unpacks }), 'worker.mjs');
  const { listings } = await new Catalogue(temporaryFolder(), worker, BUILT.contextHash, false).read();
  expect(listings).toMatchObject([{ solution: 'All.slnx', projects: { 'Lib/Lib.csproj': { milliseconds: 2400 } } }]);
  const { lookups } = onLinux(() => snapshotKeys('<wrap>', '665865a43d556732', '["CI","build","null"]'));
  expect(listings[0].key.startsWith(lookups[0]), lookups[0]).toBe(true);
});
