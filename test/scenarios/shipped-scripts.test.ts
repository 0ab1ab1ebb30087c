// Scripts that a publish or a pack runs after its build.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { needsStrace } from '../rig/needs.ts';
import { WATCHING } from '../rig/process.ts';
import { expectHit, ship, shipLikeDotnet } from '../rig/shipping.ts';
import { library, OUT } from '../rig/solutions.ts';
import { seededWorkspace, workspace } from '../rig/workspace.ts';

const PUBLISH = ['publish', 'Lib', '-c', 'Debug', '-o', 'artifacts/app'];
const after = (target, command) =>
  `<Target Name="Script" AfterTargets="${target}"><Exec Command="${command}" /></Target>`;

it('caches a pack whose script is declared, and no other that futd cannot watch', { tags: ['quick'] }, async () => {
  const pack = ['pack', 'Lib', '-o', 'artifacts'];
  const repo = workspace(
    {
      ...library('Lib', { rest: after('Pack', `&quot;${process.execPath}&quot; notes.cjs`) }),
      'Lib/notes.cjs': `require('fs').copyFileSync('../notes.txt', '../artifacts/notes.txt');`,
      'notes.txt': 'first',
    },
    { env: { FUTD_NO_WATCH: '1' } },
  );
  expect((await ship(repo, pack)).notSaved).toContain('which futd cannot see into');

  const rules = { cacheable: true, inputs: ['/notes.txt'], outputs: ['/artifacts/notes.txt'] };
  repo.write({ 'futd.json': JSON.stringify({ projects: { 'Lib/Lib.csproj': rules } }) });
  expect((await shipLikeDotnet(repo, pack)).notSaved).toBeUndefined();
  await expectHit(repo, pack);
  for (const [file, text] of [
    ['notes.txt', 'second'],
    ['Lib/notes.cjs', `require('fs').writeFileSync('../artifacts/notes.txt', 'third');`],
  ]) {
    repo.write({ [file]: text });
    repo.checkOut();
    expect((await ship(repo, pack)).shipped).toBe('ran');
    expect(text).toContain(repo.read('artifacts/notes.txt'));
  }
});

describe.runIf(needsStrace())("a publish's watched script", () => {
  const SCRIPT = `rm ../artifacts/app/*.pdb
    cat ../banner.txt >> ../artifacts/app/Lib.deps.json
    ls ${OUT} > ../artifacts/app/built.txt
    echo published >> ../artifacts/log.txt`;
  const temporary = () => join(repo.home, 'temporary');
  const repo = seededWorkspace(
    { ...library('Lib', { rest: after('Publish', 'sh ../after.sh') }), 'after.sh': SCRIPT, 'banner.txt': 'first' },
    {
      async prepare() {
        // The workspace lies in the temporary folder, where writes do not count. So the script gets another.
        mkdirSync(temporary());
        repo.env = { ...WATCHING, TMPDIR: temporary() };
        expect((await ship(repo, PUBLISH)).notSaved).toContain('once a second build gives the same results');
        repo.checkOut();
      },
      seed: { command: 'publish', args: PUBLISH.slice(1) },
    },
  );

  it("is put back with dotnet's files, until a file that it read changes", async () => {
    expect((await shipLikeDotnet(repo, PUBLISH)).shipped).toBe('cached');
    repo.write({ 'banner.txt': 'second' });
    expect(await shipLikeDotnet(repo, PUBLISH)).toMatchObject({ shipped: 'ran', why: 'banner.txt changed' });
  });

  it('runs again where a file that it adds to is there already', async () => {
    await ship(repo, PUBLISH);
    const again = await ship(repo, PUBLISH);
    expect([again.why, again.notSaved, repo.read('artifacts/log.txt')], again.output).toEqual([
      'artifacts/log.txt was added',
      expect.stringContaining('was there before it ran'),
      'published\npublished\n',
    ]);
  });

  it('runs again where the user has added to a build folder that it lists', async () => {
    const withoutBuild = async (extra) => {
      repo.checkOut();
      await repo.futd('build', { solution: 'Lib' });
      if (extra) writeFileSync(repo.path(`Lib/${OUT}/${extra}`), '');
      return ship(repo, [...PUBLISH, '--no-build']);
    };
    await withoutBuild();
    await withoutBuild();
    expect((await withoutBuild()).shipped).toBe('cached');
    expect([(await withoutBuild('signature')).shipped, repo.read('artifacts/app/built.txt')]).toEqual([
      'ran',
      expect.stringContaining('signature'),
    ]);
  });

  it.each([
    ['outside the workspace', '../../deployed', "outside the workspace's own files"],
    ['to the temporary folder', '$TMPDIR/deployed', 'deployed behind'],
  ])('is not stored if it deploys %s', async (_, to, why) => {
    repo.write({ 'after.sh': `cp ../artifacts/app/Lib.dll ${to}` });
    const run = await ship(repo, PUBLISH);
    expect([run.status, run.notSaved], run.output).toEqual([0, expect.stringContaining(why)]);
  });
});
