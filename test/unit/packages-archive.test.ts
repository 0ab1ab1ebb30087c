import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { DamagedCacheError } from '../../src/model/errors.ts';
import { isFromRemoteFeed, packPackages, unpackPackages } from '../../src/store/packages-archive.ts';
import { packageSetOf } from '../../src/store/packages-cache.ts';
import { pathsBelow } from '../../src/workspace/files.ts';
import { needs, needsLinks } from '../rig/needs.ts';
import { temporaryFolder } from '../rig/temporary.ts';

const installed = (name, source = 'https://me:hunter2@feed.test/index.json') => ({
  [`old/${name}/.nupkg.metadata`]: JSON.stringify({ version: 2, contentHash: 'hash', source }),
  [`old/${name}/lib/a.dll`]: name,
});

function packed() {
  const root = temporaryFolder({
    ...installed('a/1.0.0'),
    ...installed('b/2.0.0-rc.1'),
    ...installed('unused/1.0.0'),
    ...installed('local/1.0.0', '/home/feed'),
    ...installed('config/1.0.0'),
    'old/config/1.0.0/content/NuGet.Config': 'hunter2',
  });
  const [old, archive, fresh] = ['old', 'archive', 'fresh'].map((name) => join(root, name));
  const moved = packPackages(old, ['a/1.0.0', 'b/2.0.0-rc.1', 'config/1.0.0', 'gone/1.0.0'], archive);
  return { root, old, archive, fresh, moved };
}

it('stores only the named packages, and no address or nuget.config', () => {
  const { archive, moved } = packed();
  expect(moved.count).toBe(2);
  expect(pathsBelow(archive).map((file) => file.split('/')[0])).toEqual(['a', 'a', 'b', 'b', 'packages.json']);
  for (const file of pathsBelow(archive)) expect(readFileSync(join(archive, file), 'utf8')).not.toMatch(/hunter2|feed/);
});

it('installs what is missing, and replaces nothing', () => {
  const { archive, fresh } = packed();
  mkdirSync(join(fresh, 'a/1.0.0'), { recursive: true });
  expect(unpackPackages(archive, fresh).count).toBe(1);
  expect(pathsBelow(fresh)).toEqual(['b/2.0.0-rc.1/.nupkg.metadata', 'b/2.0.0-rc.1/lib/a.dll']);
  expect(isFromRemoteFeed(fresh, 'b/2.0.0-rc.1')).toBe(true);
});

const hasOtherDevice = existsSync('/dev/shm') && statSync('/dev/shm').dev !== statSync(tmpdir()).dev;
it.runIf(needs('/dev/shm on a device of its own', hasOtherDevice))(
  'installs into a package folder on another device',
  () => {
    const { archive } = packed();
    const folder = mkdtempSync('/dev/shm/futd-test-');
    onTestFinished(() => rmSync(folder, { recursive: true }));
    expect(unpackPackages(archive, folder).count).toBe(2);
    expect(readdirSync(join(folder, 'a'))).toEqual(['1.0.0']);
    expect(pathsBelow(join(folder, 'a/1.0.0'))).toEqual(['.nupkg.metadata', 'lib/a.dll']);
    expect(readFileSync(join(folder, 'b/2.0.0-rc.1/lib/a.dll'), 'utf8')).toBe('b/2.0.0-rc.1');
  },
);

it('tells a folder feed from a remote one', () => {
  const { old } = packed();
  expect(['a/1.0.0', 'local/1.0.0', 'gone/1.0.0'].map((name) => isFromRemoteFeed(old, name))).toEqual([
    true,
    false,
    false,
  ]);
});

const linkInPlaceOf = (folder, root) => {
  renameSync(folder, join(root, 'elsewhere'));
  symlinkSync(join(root, 'elsewhere'), folder, 'junction');
};
it.each(
  Object.entries({
    'an altered file': (archive) => writeFileSync(join(archive, 'b/2.0.0-rc.1/lib/a.dll'), 'x'),
    'a missing file': (archive) => rmSync(join(archive, 'b/2.0.0-rc.1/lib/a.dll')),
    'a link in a package': (archive, root) => linkInPlaceOf(join(archive, 'b/2.0.0-rc.1/lib'), root),
    'a link above a package': (archive, root) => linkInPlaceOf(join(archive, 'b'), root),
    'a list that is not JSON': (archive) => writeFileSync(join(archive, 'packages.json'), '{'),
    'a name that leaves the folder': (archive) => {
      const list = join(archive, 'packages.json');
      renameSync(join(archive, 'a'), join(archive, '..', 'moved'));
      writeFileSync(list, readFileSync(list, 'utf8').replace('"a/', '"../moved/'));
    },
  }).filter(([name]) => !name.startsWith('a link') || needsLinks()),
)('installs nothing from an archive with %s', (_, damage) => {
  const { root, archive, fresh } = packed();
  damage(archive, root);
  expect(() => unpackPackages(archive, join(fresh, 'packages'))).toThrow(DamagedCacheError);
  expect(existsSync(fresh)).toBe(false);
});

it('keys on the names and contents of what was resolved', () => {
  const setOf = (...resolved) => packageSetOf({ inputs: { resolved: resolved.map((each) => ['file', ...each]) } });
  const [a, b] = ['a', 'b'].map((id) => `<packages>/${id}/1.0.0/${id}.1.0.0.nupkg.sha512`);
  const set = setOf([a, '1'], [b, '2']);
  expect(set.names).toEqual(['a/1.0.0', 'b/1.0.0']);
  expect(setOf([b, '2'], ['src/notes.txt', '3'], ['<packages>/../1/x.sha512', '4'], [a, '1'])).toEqual(set);
  expect(setOf([a, '1'], [b, 'repacked']).hash).not.toBe(set.hash);
});
