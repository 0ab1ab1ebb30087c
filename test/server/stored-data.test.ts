// @module-tag quick
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { recipe } from '../../src/model/recipe.ts';
import { baselineRecord, projectRecord, restoreRecord } from '../../src/model/records.ts';
import { historyRecord, passRecord } from '../../src/steps/test/records.ts';
import { Cache } from '../../src/store/cache.ts';
import { LocalStore } from '../../src/store/local-store.ts';
import { measure, prune } from '../../src/store/maintenance.ts';
import { ServerStore } from '../../src/store/server/server-store.ts';
import { repository } from '../rig/process.ts';
import { launchServer } from '../rig/server.ts';
import { Caller } from '../rig/server-caller.ts';
import { temporaryFolder } from '../rig/temporary.ts';
import { filesBelow, workspace } from '../rig/workspace.ts';

// test/stored holds what version 1.0.0 wrote for the sources there. Never remake it: users have such folders too.
const stored = (name) => join(repository, 'test', 'stored', name);
/** It opens only test/stored/server-1. */
const TOKEN = 'futd_7776c708c3c1_948055996d15621dc0703d789714e67f376d232f8dec8f42d68259bf8336e1ed';
const BUILDS = {
  'Lib/Lib.csproj': projectRecord,
  'All.slnx/restore': restoreRecord,
  'All.slnx/outputs': baselineRecord,
};
const TESTS = { 'T/T.csproj/net10.0.test': passRecord, 'T/T.csproj/net10.0.history': historyRecord };
const [{ context }] = new LocalStore(stored('cache-1')).allEntries();

function copyOf(name) {
  const folder = temporaryFolder();
  cpSync(stored(name), folder, { recursive: true });
  return folder;
}

function expectWhole(folder, owners) {
  const store = new LocalStore(folder);
  const cache = new Cache(store, { solution: 'All.slnx', context, readOnly: true, warn: expect.unreachable });
  const found = Object.entries(owners).flatMap(([owner, schema]) => [...cache.candidates(owner, schema)]);
  expect(found).toHaveLength(Object.keys(owners).length);
  const digests = found.flatMap(({ entry }) => store.readState(entry).blobs);
  for (const digest of digests) store.readBlob(digest);
  expect(new Set(digests).size).toBe(measure(store).blobs);
  expect(cache.readJson(found[0].record.recipe, recipe).sources).toEqual(['Lib/Lib.cs']);
}

it('opens a cache folder of format 1 whole, and pruning loses none of it', async () => {
  const folder = copyOf('cache-1');
  prune(new LocalStore(folder), Number.POSITIVE_INFINITY, Date.now() + 24 * 60 * 60 * 1000);
  expectWhole(folder, { ...BUILDS, ...TESTS });

  const sources = filesBelow(stored('sources')).map((file) => [file, readFileSync(join(stored('sources'), file))]);
  const run = await workspace(Object.fromEntries(sources)).futd('check', {
    own: ['--cache-dir', folder, '--no-restore'],
  });
  // It was made at another path, and perhaps with another SDK. Either reason comes from the stored record.
  expect(run.reasons.Lib).toMatch(/^(RootChanged: the workspace was at \/tmp\/example\/repo|ContextChanged)/);
  expect(run.output).not.toContain('warning');
});

it("serves a server's folder of format 1 whole, to a token that is stored in it", async () => {
  const server = await launchServer(['--data-dir', copyOf('server-1'), '--max-age', '36500d']);
  onTestFinished(() => server.stop());
  const folder = temporaryFolder();
  const client = new ServerStore({ url: server.url, token: async () => TOKEN, allowHttp: false }, folder, {});
  expect(await client.download({ solutionKey: 'All.slnx', contextHash: context })).toMatchObject({
    status: 'restored',
  });
  expectWhole(folder, BUILDS);
  expect(JSON.stringify(await new Caller(server.url, TOKEN).ok('GET', '/v1/status'))).toMatch(
    /example\/shop.*FirstRun|FirstRun.*example\/shop/,
  );
});
