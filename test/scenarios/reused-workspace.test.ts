import { chmodSync, existsSync, readdirSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { preload } from '../rig/disguise.ts';
import { needsPosix } from '../rig/needs.ts';
import { until } from '../rig/process.ts';
import { application, FRAMEWORK, library, OUT, solution } from '../rig/solutions.ts';
import { seededWorkspace, workspace } from '../rig/workspace.ts';

const LAST_YEAR = new Date(Date.now() - 365 * 24 * 60 * 60 * 1000);
const pair = (core = {}) =>
  solution(library('Core', core), application('App', { references: ['Core'], body: 'Core.Text()' }));

describe('with bin and obj kept', () => {
  const repo = seededWorkspace({
    ...pair({ items: '<None Update="*.txt" CopyToOutputDirectory="PreserveNewest" />' }),
    'Core/data.txt': 'data',
  });

  it('builds a source swapped for another of the same size, dated last year', async () => {
    await repo.seed();
    repo.edit('Core/Core.cs', '"core"', '"CORE"');
    utimesSync(repo.path('Core/Core.cs'), LAST_YEAR, LAST_YEAR);
    expect((await repo.build()).built).toEqual(['Core']);
    expect(await repo.run('App')).toBe('CORE');
  });

  it('puts back a deleted or altered output without building', async () => {
    await repo.seed();
    rmSync(repo.path(`App/${OUT}/Core.dll`));
    writeFileSync(repo.path(`App/${OUT}/data.txt`), 'DATA');
    expect((await repo.build()).outcomes).toEqual({ App: 'cached', Core: 'up-to-date' });
  });

  it("records no leftovers, and leaves the user's own files alone", async () => {
    await repo.seed();
    writeFileSync(repo.path(`App/${OUT}/mine.db`), 'mine');
    repo.write({ 'Core/data.txt': null });
    repo.edit('Core/Core.csproj', FRAMEWORK, 'netstandard2.0');
    expect((await repo.seed()).built).toEqual(['App', 'Core']);
    expect(repo.read(`App/${OUT}/mine.db`)).toBe('mine');
    expect(repo.has(`App/${OUT}/data.txt`)).toBe(false);
    expect((await repo.buildFresh()).built).toEqual([]);
  });

  it.runIf(needsPosix())('copies a file again when it becomes executable', async () => {
    await repo.seed();
    chmodSync(repo.path('Core/data.txt'), 0o755);
    expect((await repo.seed()).built).toEqual([]);
    expect(repo.snapshot()[`App/${OUT}/data.txt`]).toContain('executable');
  });

  it('removes what another entry left when it goes back to an earlier one', async () => {
    repo.write({ 'Core/extra.txt': 'extra' });
    await repo.seed();
    repo.write({ 'Core/extra.txt': null });
    expect((await repo.build()).built).toEqual([]);
  });

  it('does not record an old copy that MSBuild kept because it looked newer than its source', async () => {
    await repo.seed();
    for (const path of [repo.cache, repo.path('Core/obj'), repo.path(`Core/${OUT}/Core.deps.json`)])
      rmSync(path, { recursive: true });
    repo.write({ 'Core/data.txt': 'newer' });
    utimesSync(repo.path('Core/data.txt'), LAST_YEAR, LAST_YEAR);
    await repo.build();
    expect((await repo.buildFresh()).built).toEqual([]);
  });

  it.each([
    ['restoring', []],
    ['told not to restore', ['--no-restore']],
  ])('makes a complete record in a workspace that a plain build filled, when %s', async (_, own) => {
    rmSync(repo.cache, { recursive: true });
    await repo.dotnet(['build']);
    repo.edit('Core/Core.cs', '"core"', '"CORE"');
    utimesSync(repo.path('Core/Core.cs'), LAST_YEAR, LAST_YEAR);
    expect((await repo.build({ own })).uncached).toEqual([]);
    expect((await repo.buildFresh()).built).toEqual([]);
    repo.edit('App/App.cs', 'Core.Text()', '"edited"');
    expect((await repo.futd('check')).reasons.App).toBe('InputChanged: App/App.cs changed');
  });
});

describe('while a build is running', () => {
  /** Core's build stops after compiling for as long as the file `hold` exists beside the workspace. */
  function holdable() {
    const script = `const fs = require('fs'); fs.writeFileSync('../../reached', '');
      setInterval(() => fs.existsSync('../../hold') || process.exit(), 20);`;
    const rest = '<Target Name="Hold" AfterTargets="CoreCompile"><Exec Command="node hold.cjs" /></Target>';
    const repo = workspace({
      ...pair({ properties: '<FutdCacheable>true</FutdCacheable>', rest }),
      'Core/hold.cjs': script,
    });
    const [hold, reached] = ['hold', 'reached'].map((name) => join(repo.home, name));
    return {
      repo,
      hold() {
        rmSync(reached, { force: true });
        writeFileSync(hold, '');
        return until(() => existsSync(reached));
      },
      release: () => rmSync(hold),
    };
  }

  /** To futd, every file's times are this far behind its own clock. */
  const lagging = (milliseconds) => `import fs from 'node:fs'; import { syncBuiltinESMExports } from 'node:module';
    const stat = fs.statSync;
    fs.statSync = (...args) => {
      const stats = stat(...args);
      for (const name of stats ? ['ctimeMs', 'mtimeMs', 'birthtimeMs'] : []) stats[name] -= ${milliseconds};
      return stats;
    };
    syncBuiltinESMExports();`;

  it.each([
    ['is right', 0],
    ['lags', 3_600_000],
    ['is fast', -3_600_000],
  ])(
    "does not save a project whose source is edited, nor what was built on it, when the drive's clock %s",
    async (_, lag) => {
      const { repo, hold, release } = holdable();
      const held = hold();
      const running = repo.futd('build', { env: preload(repo, lagging(lag)) });
      await held;
      repo.edit('Core/Core.cs', '"core"', '"late"');
      release();
      expect((await running).uncached).toEqual([
        'Core/Core.csproj: Core/Core.cs changed while the project was building',
      ]);
      expect((await repo.build()).built).toEqual(['App', 'Core']);
      expect(await repo.run('App')).toBe('late');
    },
  );

  it.runIf(needsPosix())('stops on Ctrl-C, and is right after that and after kill -9', async () => {
    const { repo, hold, release } = holdable();
    await repo.seed();
    for (const signal of ['SIGINT', 'SIGKILL']) {
      repo.edit('Core/Core.cs', 'return "', `return "${signal}`);
      const held = hold();
      const { child, finished } = repo.startFutd(['build'], { detached: true, env: { TMPDIR: repo.home } });
      await held;
      process.kill(signal === 'SIGINT' ? child.pid : -child.pid, signal);
      const { status, output } = await finished;
      release();
      if (signal === 'SIGINT') {
        expect(status).toBe(130);
        expect(output).toMatch(/Interrupted in .*0 built, 2 skipped as the build stopped/);
        expect([...readdirSync(repo.root), ...readdirSync(repo.home)].filter((name) => name.includes('futd'))).toEqual(
          [],
        );
      }
      expect((await repo.build()).built).toEqual(['Core']);
    }
  });

  it('lets two runs share one cache folder', async () => {
    const [one, two] = [workspace(pair()), workspace(pair())];
    two.cache = one.cache;
    for (const run of await Promise.all([one.seed(), two.seed()])) expect(run.output).not.toContain('warning');
    for (const repo of [one, two]) expect((await repo.buildFresh()).built).toEqual([]);
  });
});

it.runIf(needsPosix())(
  'claims a copy that has no time of its own, as on Windows, from a linked temporary folder',
  async () => {
    const rest =
      '<Target Name="Fetch" AfterTargets="Build"><Exec Command="cp -p old.dat $(OutDir); cp -p old.dat $(IntermediateOutputPath)" /></Target>';
    const repo = workspace({
      ...library('Lib', { rest, properties: '<FutdCacheable>true</FutdCacheable>' }),
      'Lib/old.dat': 'old',
    });
    const windowsTimes = `import fs from 'node:fs'; import { syncBuiltinESMExports } from 'node:module';
    const stat = fs.statSync;
    fs.statSync = (...args) => { const stats = stat(...args); return stats && Object.assign(stats, { ctimeMs: stats.mtimeMs, birthtimeMs: 0 }); };
    syncBuiltinESMExports();`;
    symlinkSync(repo.home, join(repo.home, 'SHORT~1'));
    const options = { solution: 'Lib', env: { ...preload(repo, windowsTimes), TMPDIR: join(repo.home, 'SHORT~1') } };
    expect(await repo.seed(options)).toMatchObject({ uncached: [], report: { waves: 1 } });
    repo.checkOut();
    expect((await repo.seed(options)).built).toEqual([]);
    expect(repo.read(`Lib/${OUT}/old.dat`)).toBe('old');
  },
);
