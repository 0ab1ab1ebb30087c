import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { pathsBelow } from '../../src/workspace/files.ts';
import { SEEDED } from '../rig/damage.ts';
import { PretendBuild } from '../rig/pretend-build.ts';

/** A diamond that has been built once, and then checked out afresh. */
async function diamond() {
  const build = new PretendBuild({ Core: [], Left: ['Core'], Right: ['Core'], App: ['Left', 'Right'] });
  expect((await build.run()).waves).toEqual([['Core', 'Left', 'Right', 'App']]);
  build.checkOut();
  return build;
}

it.each([
  ['nothing', {}, [], { Core: 'cached', Left: 'cached', Right: 'cached', App: 'cached' }],
  ['a body', { body: 1 }, [['Core']], { Core: 'built', Left: 'refreshed', Right: 'refreshed', App: 'cached' }],
  [
    'an API',
    { api: 1 },
    [['Core'], ['Left', 'Right']],
    { Core: 'built', Left: 'built', Right: 'built', App: 'refreshed' },
  ],
])('builds what an edit to %s at the bottom needs, a wave at a time', async (_, change, waves, outcomes) => {
  const build = await diamond();
  build.edit('Core', change);
  expect(await build.run()).toMatchObject({ waves, outcomes });
  expect(build.outputs()).toEqual(build.cleanOutputs());
});

it('places nothing in a check, and builds everything when forced', async () => {
  const build = await diamond();
  build.edit('Left', { body: 1 });
  const check = await build.run({ command: 'check' });
  expect([check.reasons, build.outputs()]).toEqual([
    { Core: 'Unchanged', Left: 'InputChanged', Right: 'Unchanged', App: 'DependencyStale' },
    {},
  ]);
  expect(Object.values((await build.run({ force: true })).reasons)).toEqual(Array(4).fill('Forced'));
});

it('stops what depends on a failure, and hits again once the edit is undone', async () => {
  const build = await diamond();
  build.edit('Left', { body: 'broken' });
  const failed = await build.run();
  expect([failed.report.success, failed.outcomes]).toEqual([
    false,
    { Core: 'cached', Left: 'failed', Right: 'cached', App: 'not-run' },
  ]);
  build.edit('Left', { body: 0 });
  expect([(await build.run()).waves, build.outputs()]).toEqual([[], build.cleanOutputs()]);
});

it('takes damage for a miss, with one warning', async () => {
  const build = await diamond();
  const blobs = join(build.cache, 'v1', 'blobs');
  for (const path of pathsBelow(blobs)) writeFileSync(join(blobs, path), 'damaged');
  const run = await build.run();
  expect([run.report.success, run.reasons.Core, run.warnings.length]).toEqual([true, 'OutputNotFound', 1]);
  expect(build.outputs()).toEqual(build.cleanOutputs());
});

it.each([
  ['listing records', (session) => vi.spyOn(session.cache, 'candidates')],
  ['placing files', (session) => vi.spyOn(session.placer, 'place')],
])('takes an unexpected error in %s for a miss', async (_, spyOn) => {
  const build = await diamond();
  const prepare = (session) =>
    spyOn(session).mockImplementationOnce(() => {
      throw new Error('unforeseen');
    });
  const { report } = await build.run({ prepare });
  expect([
    report.success,
    report.projects.flatMap(({ outcome, reason }) => (outcome === 'built' ? reason : [])),
  ]).toEqual([true, expect.arrayContaining([{ code: 'Exception', detail: 'unforeseen' }])]);
  expect(build.outputs()).toEqual(build.cleanOutputs());
});

it('equals a clean build after any edits to any graph, and never compiles a project twice in a run', async () => {
  const names = [...'ABCDE'];
  const graphs = fc.tuple(...names.map((_, index) => fc.subarray(names.slice(0, index))));
  const edit = fc.tuple(fc.constantFrom(...names), fc.record({ api: fc.nat(1), body: fc.nat(1) }));
  const rounds = fc.array(fc.tuple(fc.array(edit, { maxLength: 2 }), fc.boolean()), { minLength: 2, maxLength: 4 });
  const holds = async (references, changes) => {
    const build = new PretendBuild(Object.fromEntries(names.map((name, index) => [name, references[index]])));
    for (const [edits, isFresh] of changes) {
      for (const [name, change] of edits) build.edit(name, change);
      if (isFresh) build.checkOut();
      const compiled = (await build.run()).waves.flat();
      expect([build.outputs(), compiled]).toEqual([build.cleanOutputs(), [...new Set(compiled)]]);
    }
    expect((await build.run()).waves).toEqual([]);
  };
  await fc.assert(fc.asyncProperty(graphs, rounds, holds), { ...SEEDED, numRuns: Math.ceil(SEEDED.numRuns / 30) });
});
