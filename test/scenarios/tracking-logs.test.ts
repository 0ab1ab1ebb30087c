import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { wrapDotnet } from '../rig/disguise.ts';
import { nativeProject } from '../rig/native.ts';
import { needsLinux, needsPosix, needsTool, onPath } from '../rig/needs.ts';
import { application, library, solution } from '../rig/solutions.ts';
import { seededWorkspace, workspace } from '../rig/workspace.ts';

describe.runIf(needsLinux() && needsTool('g++', onPath('g++')))('a C++ project that writes tracking logs', () => {
  const seed = { solution: 'Native/Native.proj' };
  const repo = seededWorkspace(nativeProject(), { seed });
  const reason = async () => (await repo.futd('check', seed)).reasons.Native;

  it('is skipped with no change, and a deleted output comes back', async () => {
    repo.write({ 'Include/Unused.h': '// edited' });
    expect((await repo.build(seed)).outcomes).toEqual({ Native: 'cached' });
    rmSync(repo.path('out/Native'));
    expect((await repo.seed(seed)).outcomes).toEqual({ Native: 'cached' });
    expect(await repo.run('Native', 'out')).toBe('42');
  });

  it('is built after an edit to a header that the log names in upper case', { tags: ['quick'] }, async () => {
    repo.edit('Include/Answer.h', '41', '99');
    expect((await repo.build(seed)).reasons.Native).toBe('InputChanged: Include/Answer.h changed');
    expect(await repo.run('Native', 'out')).toBe('100');
  });

  it('is stale when a header appears earlier on the include path', async () => {
    repo.write({ 'first/Answer.h': '#define ANSWER 1\n' });
    expect(await reason()).toContain('the files that match first/* changed');
  });

  it('is stale where the last build used another toolset, or failed', async () => {
    await repo.seed(seed);
    writeFileSync(repo.path('Native/obj/Native.tlog/Native.lastbuildstate'), 'PlatformToolSet=other:');
    expect(await reason()).toMatch(/^ContextChanged: .*Native\.lastbuildstate names another toolset/);
    writeFileSync(repo.path('Native/obj/Native.tlog/unsuccessfulbuild'), '');
    expect((await repo.seed(seed)).reasons.Native).toMatch(/^LastBuildFailed/);
    expect(await reason()).toMatch(/^Unchanged/);
  });

  it('is not saved while it leaves the mark of a failed build', async () => {
    repo.edit('Native/Main.cpp', '#include', '// UNFINISHED\n#include');
    expect((await repo.seed(seed)).uncached).toEqual([
      expect.stringContaining('unsuccessfulbuild says that its build failed'),
    ]);
  });
});

it('caches a custom step in a C# project by a write log with no source line, and a read log in UTF-8', async () => {
  const log = (kind, file, encoding) =>
    `<WriteLinesToFile File="$(TLogLocation)Lib.${kind}.1u.tlog" Encoding="${encoding}" Lines="$([System.IO.Path]::GetFullPath('$(MSBuildProjectDirectory)/${file}'))" />`;
  const repo = workspace(
    solution(
      library('Lib', {
        rest: `<PropertyGroup><TLogLocation>obj/logs/</TLogLocation></PropertyGroup>
          <Target Name="Step" AfterTargets="Build"><Exec Command="git hash-object ../in.txt &gt; ../out.txt" />
          ${log('write', '../out.txt', 'Unicode')}${log('read', '../in.txt', 'UTF-8')}</Target>`,
      }),
      { 'in.txt': 'one' },
    ),
  );
  expect((await repo.seed()).uncached).toEqual([]);
  expect((await repo.buildFresh()).built).toEqual([]);
  repo.write({ 'in.txt': 'two' });
  expect((await repo.build()).reasons.Lib).toBe('InputChanged: in.txt changed');
});

it.runIf(needsPosix())('builds with an MSBuild program in place of dotnet', async () => {
  const repo = workspace(solution(library('Lib'), application('App', { references: ['Lib'], body: 'Lib.Text()' })), {
    args: ['-c', 'Release'],
  });
  const real = execFileSync('which', ['dotnet'], { encoding: 'utf8' }).trim();
  const program = `${repo.home}/MSBuild.exe`;
  writeFileSync(program, `#!/bin/sh\nexec '${real}' msbuild "$@"\n`, { mode: 0o755 });
  const options = { own: ['--msbuild', program], env: wrapDotnet(repo, '[ "$1" != build ] && exec "$real" "$@"') };
  await repo.seed(options);
  repo.edit('Lib/Lib.cs', '"lib"', '"new"');
  repo.checkOut();
  const run = await repo.seed(options);
  await repo.expectLikeCleanBuild(run);
  expect([run.outcomes, run.report.restore]).toEqual([{ App: 'refreshed', Lib: 'built' }, 'skipped']);
  expect((await repo.futd('check')).reasons.Lib).toMatch(/^ContextChanged: MSBuild/);
  expect((await repo.futd('build', { own: ['--msbuild', 'no-such-program'] })).status).toBe(2);
});
