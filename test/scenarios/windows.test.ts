import { describe, expect, it, onTestFinished } from 'vitest';
import { needsWindows } from '../rig/needs.ts';
import { start } from '../rig/process.ts';
import { application, library, OUT, sln, slnx } from '../rig/solutions.ts';
import { seededWorkspace } from '../rig/workspace.ts';

const projects = ['src/Lib/Lib.csproj', 'src/App/App.csproj'];

describe.runIf(needsWindows())('on Windows, in a path with spaces', { tags: ['windows'] }, () => {
  const seed = { solution: 'S.slnx' };
  const repo = seededWorkspace(
    {
      'S.slnx': slnx(projects),
      'Old.sln': sln(projects),
      ...library('Lib', { folder: 'src/Lib' }),
      ...application('App', {
        folder: 'src/App',
        body: 'Lib.Text()); if (System.IO.File.Exists("../wait")) System.Threading.Thread.Sleep(-1',
        items: '<ProjectReference Include="..\\LIB\\lib.csproj" />',
      }),
    },
    { seed, folder: 'my repo' },
  );

  it('hits for a solution that is named in another letter case', async () => {
    const run = await repo.seed({ solution: 's.SLNX' });
    expect(run.report).toMatchObject({ solution: 'S.slnx', restore: 'skipped', waves: 0 });
  });

  it.each(['S.slnx', 'Old.sln'])(
    'builds a part of %s in one wave, through a reference in another case',
    async (solution) => {
      await repo.seed({ solution });
      repo.edit('src/App/App.cs', 'Lib.Text()', 'Lib.Text() + "!"');
      const run = await repo.buildFresh({ solution, own: ['--always-msbuild'] });
      expect([run.outcomes, run.report.waves], run.output).toEqual([{ App: 'built', Lib: 'cached' }, 1]);
    },
  );

  it('names the file that a running application holds, and builds once that has ended', async () => {
    await repo.seed(seed);
    repo.write({ '../wait': '' });
    const app = start(repo.path(`src/App/${OUT}/App.exe`), [], { cwd: repo.root });
    onTestFinished(() => app.child.kill());
    await new Promise((resolve) => app.child.stdout.once('data', resolve));
    repo.edit('src/Lib/Lib.cs', '"lib"', '"new"');
    const run = await repo.futd('build', seed);
    expect([run.status, run.report.error]).toEqual([
      1,
      expect.stringMatching(/App\\bin\\.* is locked by another process/),
    ]);

    app.child.kill();
    await app.finished;
    repo.write({ '../wait': null });
    await repo.seed(seed);
    expect(await repo.run('App', `src/App/${OUT}`)).toBe('new');
  });
});
