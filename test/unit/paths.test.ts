import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isWritable } from '../../src/model/paths.ts';
import { globToRegExp } from '../../src/workspace/glob.ts';
import { Listing } from '../../src/workspace/listing.ts';
import { Roots } from '../../src/workspace/roots.ts';
import { SEEDED } from '../rig/damage.ts';
import { needsLinks } from '../rig/needs.ts';
import { temporaryFolder } from '../rig/temporary.ts';

const rootsAt = (workspace) =>
  new Roots({ workspace: resolve(workspace), packages: resolve(workspace, '.nuget'), dotnet: resolve('/dotnet') });
const roots = rootsAt('/app');

it.each([
  ['/app/src/A.cs', 'src/A.cs'],
  ['/app', '.'],
  ['/app/.nuget/p/1.0/p.dll', '<packages>/p/1.0/p.dll'],
  ['/dotnet/sdk/x', '<dotnet>/sdk/x'],
])('stores %s as %s, and finds it again', (path, stored) => {
  expect(roots.store(resolve(path))).toBe(stored);
  expect(roots.locate(stored)).toBe(resolve(path));
});

it('takes no sibling for a root', () => {
  expect(roots.store(resolve('/apple/x'))).toMatch(/\/apple\/x$/);
});

it('moves whole paths only, in plain and JSON spelling', () => {
  const windows = new Roots({ workspace: 'D:\\new', packages: 'D:\\p', dotnet: 'D:\\d' });
  const old = { workspace: 'C:\\old', packages: 'C:\\old\\p', dotnet: 'C:\\d' };
  expect(windows.adopt('C:\\old\\a "C:\\\\old\\\\p\\\\b" C:/old/c C:\\older', old)).toBe(
    'D:\\new\\a "D:\\\\p\\\\b" D:/new/c C:\\older',
  );
});

it.each([
  '../x',
  'a/../../x',
  '/etc/x',
  'C:/x',
  'a\\..\\x',
  '.git/hooks/x',
  'a/.GIT/config',
  'a/.. /x',
  'a:stream',
  '',
  '.',
  '<packages>/x',
])('refuses to write %j', (path) => expect(isWritable(path)).toBe(false));

it('lets no accepted path out of the workspace', () => {
  const path = fc
    .array(fc.constantFrom('a', '.', '..', '/', '\\', ':', 'C', ' ', '<dotnet>'), { maxLength: 8 })
    .map((parts) => parts.join(''));
  fc.assert(
    fc.property(path, (each) => !isWritable(each) || roots.locate(each).startsWith(join(roots.paths.workspace, '/'))),
    SEEDED,
  );
});

it.each([
  ['a/**/*.cs', 'a/B.CS', true],
  ['a/**/*.cs', 'a/b/c/d.cs', true],
  ['a/*.cs', 'a/b/c.cs', false],
  ['a/*.*', 'a/LICENSE', true],
  ['a/?.cs', 'a/bc.cs', false],
  ['[id]/{0}/**', '[id]/{0}/x', true],
])('matches %s against %s: %s', (glob, path, expected) => expect(globToRegExp(glob).test(path)).toBe(expected));

it("lists what the SDK's globs could take, and no build's outputs", () => {
  const kept = [
    'A.csproj',
    'Nested/B.csproj',
    'Obj/Mesh.cs',
    'TestResults/Parser.cs',
    'data/bin/tool',
    'wwwroot/.well-known/a',
  ];
  const left = ['Nested/obj/x.cs', 'bin/x', '.vs/x', 'TestResults/run.trx', 'ui/node_modules/x.js', 'cache/x'];
  const folder = temporaryFolder(Object.fromEntries([...kept, ...left].map((name) => [name, ''])));
  if (needsLinks()) symlinkSync(folder, join(folder, 'data', 'loop'), 'junction');
  expect(new Listing(rootsAt(folder), ['cache']).projectFiles('.', ['**/node_modules/**', 'bin/**', 'obj/**'])).toEqual(
    kept,
  );
});
