import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { remove, whileLocked } from '../../src/workspace/files.ts';
import { fixedPartOf } from '../../src/workspace/glob.ts';
import { Roots } from '../../src/workspace/roots.ts';
import { needsLinks } from '../rig/needs.ts';
import { temporaryFolder } from '../rig/temporary.ts';

it('tries again while a file is held, a bounded number of times, and for no other error', () => {
  const triesWith = (code, failures) => {
    let tries = 0;
    try {
      whileLocked(() => {
        if (++tries <= failures) throw Object.assign(new Error(code), { code });
      }, [0, 0]);
      return tries;
    } catch {
      return -tries;
    }
  };
  expect([triesWith('EBUSY', 2), triesWith('EPERM', 3), triesWith('ENOSPC', 1)]).toEqual([3, -3, -1]);
});

it.runIf(needsLinks())('removes a link to a folder, and not what it leads to', () => {
  const top = temporaryFolder({ 'kept/é.txt': '', 'gone/deep/é.txt': '' });
  symlinkSync(join(top, 'kept'), join(top, 'gone', 'link'), 'junction');
  for (const path of ['gone', 'gone', 'kept/é.txt/below']) remove(join(top, path));
  expect([existsSync(join(top, 'gone')), existsSync(join(top, 'kept/é.txt'))]).toEqual([false, true]);
});

it('knows the top of a Windows disk', () => {
  expect(['D:/**/*.cs', '/**', 'D:/a/*.cs', '*.cs'].map(fixedPartOf)).toEqual(['D:/', '/', 'D:/a', '.']);
});

it('spells a project as its solution does, where case is ignored', () => {
  const top = temporaryFolder();
  const paths = { workspace: top, packages: join(top, 'p'), dotnet: join(top, 'd') };
  const stored = (ignoresCase) => {
    const roots = new Roots(paths, { projects: [join(top, 'src', 'Lib', 'Lib.csproj')], ignoresCase });
    return ['SRC/lib/lib.csproj', 'src/lib/obj/A.dll', 'src/library/B.cs'].map((path) => roots.store(join(top, path)));
  };
  expect(stored(true)).toEqual(['src/Lib/Lib.csproj', 'src/Lib/obj/A.dll', 'src/library/B.cs']);
  expect(stored(false)).toEqual(['SRC/lib/lib.csproj', 'src/lib/obj/A.dll', 'src/library/B.cs']);
});
