import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { preload, wrapDotnet } from '../rig/disguise.ts';
import { needsPosix } from '../rig/needs.ts';
import { application, library, OUT, solution } from '../rig/solutions.ts';
import { filesBelow, seededWorkspace } from '../rig/workspace.ts';

describe('failures and warnings', () => {
  const repo = seededWorkspace(
    solution(library('Lib'), application('App', { references: ['Lib'] }), library('Other'), {
      'Lib/Noisy.cs': 'class Noisy { void Do() { int unused; } }',
    }),
  );

  it('prints a stored warning again, and fails twice under -warnaserror', { tags: ['quick'] }, async () => {
    const warning = /^.*Noisy\.cs\(1,31\): warning CS0168: .*$/m;
    const hit = await repo.seed();
    expect(hit.built).toEqual([]);
    expect(warning.exec(hit.output)?.[0]).toBe(warning.exec(repo.firstRun.output)[0]);
    for (const other of ['built', 'cached']) {
      const run = await repo.buildFresh({ args: ['-warnaserror'], fails: true });
      expect(run.status).toBe(1);
      expect(run.outcomes).toMatchObject({ Lib: 'failed', Other: other });
    }
  });

  it('saves the other projects when a step fails after the assembly is written', async () => {
    repo.edit(
      'Lib/Lib.csproj',
      '</Project>',
      '<Target Name="Late" AfterTargets="Build"><Error Text="too late" /></Target></Project>',
    );
    repo.edit('Other/Other.cs', '"other"', '"edited"');
    for (const other of ['built', 'up-to-date']) {
      const run = await repo.build({ fails: true });
      expect(run.outcomes).toEqual({ App: 'not-run', Lib: 'failed', Other: other });
      expect(run.output).toMatch(/too late[\s\S]*Build failed in/);
      expect(run.report.success).toBe(false);
    }
  });

  it('reports a malformed project once, with no stack trace', async () => {
    repo.edit('Lib/Lib.csproj', '</Project>', '</Projec>');
    const run = await repo.futd();
    expect(run.status).toBe(1);
    expect(run.output.match(/Lib\.csproj.*MSB4025/g), run.output).toHaveLength(1);
    expect(run.output).not.toMatch(/^\s+at /m);
  });

  it.runIf(needsPosix())('builds, and says why, when the log cannot be read', async () => {
    // dotnet is not asked for the log: futd reads along, and could finish a good one before it was damaged.
    const env = wrapDotnet(
      repo,
      `for argument; do
        shift
        case "$argument" in
          -bl:LogFile=*) log="\${argument#*=}"; echo damaged > "\${log%;*}";;
          *) set -- "$@" "$argument";;
        esac
      done
      exec "$real" "$@"`,
    );
    repo.edit('Lib/Lib.cs', '"lib"', '"edited"');
    const run = await repo.futd('build', { env, own: ['--always-msbuild'] });
    await repo.expectLikeCleanBuild(run);
    expect(run.output.match(/futd: warning: .*/g)).toEqual([expect.stringContaining('the build log cannot be read')]);
    expect((await repo.futd('check')).reasons.Lib).toBe('InputChanged: Lib/Lib.cs changed');
  });

  it.runIf(needsPosix())('fails, and says so, when dotnet fails after a good build', async () => {
    repo.edit('Lib/Lib.cs', '"lib"', '"edited"');
    const env = wrapDotnet(repo, '"$real" "$@" && [ "$1" != build ]');
    const run = await repo.futd('build', { env, own: ['--always-msbuild'] });
    expect([run.status, run.report.success]).toEqual([1, false]);
    expect(run.output).toContain('dotnet exited with a failure, though its log holds no error.');
  });

  it.each([
    ['arch', 'riscv64', 'the CPU'],
    ['platform', 'freebsd', 'the operating system'],
  ])('finds everything stale under another %s', async (property, value, name) => {
    const env = preload(repo, `Object.defineProperty(process, '${property}', { value: '${value}' });`);
    const { reasons } = await repo.futd('check', { env });
    expect(Object.values(reasons)).toEqual(
      Array(3).fill(`ContextChanged: ${name} changed from ${process[property]} to ${value}`),
    );
  });

  describe('a damaged cache', () => {
    const stored = (suffix) =>
      join(
        repo.cache,
        filesBelow(repo.cache).find((file) => file.endsWith(suffix)),
      );
    const assembly = () =>
      stored(
        JSON.parse(readFileSync(stored('Other.csproj.cache'))).outputs.find(
          ({ path, blob }) => blob && path.endsWith('.dll'),
        ).blob,
      );
    /** Rewrites the record and its digest, as someone with access to the cache could. */
    const forge = (change) => {
      const text = change(readFileSync(stored('Other.csproj.cache'), 'utf8'));
      writeFileSync(stored('Other.csproj.cache'), text);
      const state = JSON.parse(readFileSync(stored('Other.csproj.state')));
      writeFileSync(
        stored('Other.csproj.state'),
        JSON.stringify({ ...state, record: createHash('sha256').update(text).digest('hex') }),
      );
    };

    it.each([
      ['a blob is missing', () => rmSync(assembly())],
      ['a blob is cut short', () => truncateSync(assembly(), 100)],
      [
        'a blob has a bit flipped',
        () =>
          writeFileSync(
            assembly(),
            readFileSync(assembly()).map((byte, index) => (index === 700 ? byte ^ 1 : byte)),
          ),
      ],
      ['a record is not JSON', () => forge(() => '{ not json')],
      ['a record is from a later format', () => forge((text) => text.replace('"version":1', '"version":2'))],
      [
        'a record names ../x',
        () => forge((text) => text.replace(`"path":"Other/${OUT}/Other.deps.json"`, '"path":"../x"')),
      ],
    ])('gives one warning and a right build when %s', async (what, damage) => {
      damage();
      const run = await repo.build();
      expect(run.built).toEqual(['Other']);
      expect(run.reasons.Other).toMatch(what.includes('blob') ? /^OutputNotFound/ : /^FirstRun/);
      expect(run.output.match(/futd: warning/g)).toHaveLength(1);
      expect(existsSync(join(repo.home, 'x'))).toBe(false);
      const next = await repo.buildFresh();
      expect(next.built).toEqual([]);
      expect(next.output).not.toContain('futd: warning');
    });

    /** Runs `action` in place of the second half of futd's `count`th write below `folder`. */
    const interruptWrite = (folder, count, action) =>
      preload(
        repo,
        `import fs from 'node:fs'; import { syncBuiltinESMExports } from 'node:module';
        const write = fs.writeFileSync; let seen = 0;
        fs.writeFileSync = (path, data, options) => {
          if (!String(path).startsWith(${JSON.stringify(folder)}) || ++seen < ${count}) return write(path, data, options);
          write(path, data.slice(0, data.length >> 1), options);
          ${action};
        };
        syncBuiltinESMExports();`,
      );

    it('gives one warning and a right build when the disk fills while saving, and the next run is right', {
      tags: ['quick'],
    }, async () => {
      repo.edit('Other/Other.cs', '"other"', '"edited"');
      const env = interruptWrite(repo.cache, 2, `throw Object.assign(new Error('no space left'), { code: 'ENOSPC' })`);
      const run = await repo.futd('build', { env });
      await repo.expectLikeCleanBuild(run);
      expect(run.output.match(/futd: warning.*/g)).toEqual([expect.stringContaining('no space left')]);
      expect((await repo.buildFresh()).built).toEqual(['Other']);
    });

    it('is right after being killed while placing restore files, placing outputs or saving', async () => {
      repo.edit('Other/Other.cs', '"other"', '"edited"');
      for (const [folder, count] of [
        [repo.root, 3],
        [repo.root, 20],
        [repo.cache, 2],
        [repo.cache, 4],
      ]) {
        const env = interruptWrite(folder, count, `process.kill(process.pid, 'SIGKILL')`);
        const { status } = await repo.startFutd(['build'], { env: { ...env, TMPDIR: repo.home } }).finished;
        expect(status).not.toBe(0);
      }
      expect((await repo.build()).output).not.toContain('futd: warning');
      expect((await repo.buildFresh()).built).toEqual([]);
    });

    it('gives one warning and a right build when it cannot be written at all', async () => {
      rmSync(repo.cache, { recursive: true });
      writeFileSync(repo.cache, 'a file where the folder should be');
      const run = await repo.build();
      expect(run.built).toHaveLength(3);
      expect(run.output.match(/futd: warning: The cache cannot be written/g)).toHaveLength(1);
    });
  });

  describe('futd cache', () => {
    const cache = async (...args) => (await repo.startFutd(['cache', ...args]).finished).output;

    it('shows, prunes and clears, touching nothing else in the folder', { tags: ['quick'] }, async () => {
      writeFileSync(join(repo.cache, 'mine.txt'), '');
      expect(await cache('stats')).toMatch(/Entries: 6\n.*\nSize: +[\d.]+ [KM]iB of 5\.0 GiB/);
      expect(await cache('prune')).toContain('Entries left: 6 of 6');
      expect(await cache('prune', '--max-size', '300KB')).toMatch(/Entries left: [0-5] of 6/);
      expect((await repo.build()).output).not.toContain('futd: warning');
      expect(await cache('clear')).toContain('Entries left: 0');
      expect(filesBelow(repo.cache)).toEqual(['mine.txt']);
    });

    it('stays out of git when it lies in the checkout', async () => {
      await repo.futd('check', { own: ['--cache-dir', '.futd-cache'] });
      expect([repo.has('.futd-cache/v1/records'), repo.git('status', '--porcelain')]).toEqual([true, '']);
    });

    it('keeps to its cap after a build', async () => {
      repo.edit('Other/Other.cs', '"other"', '"edited"');
      await repo.seed({ own: ['--max-size', '200KB'] });
      const bytes = filesBelow(repo.cache)
        .filter((file) => !file.endsWith('last-run.json'))
        .map((file) => readFileSync(join(repo.cache, file)).length);
      expect(bytes.reduce((sum, size) => sum + size, 0)).toSatisfy((total) => total > 0 && total <= 200 * 1024);
    });
  });
});
