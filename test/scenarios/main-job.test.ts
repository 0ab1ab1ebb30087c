import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { wrapDotnet } from '../rig/disguise.ts';
import { needsPosix } from '../rig/needs.ts';
import { COLD_MSBUILD, runAsUsersDo } from '../rig/process.ts';
import { chain, FRAMEWORK, library, OUT, project, solution, XUNIT } from '../rig/solutions.ts';
import { filesBelow, seededWorkspace } from '../rig/workspace.ts';

runAsUsersDo();

const copied = (file) => `<None Update="${file}" CopyToOutputDirectory="PreserveNewest" />`;

describe('Tests → App → Mid → Core', () => {
  const files = solution(chain(), library('Core', { items: copied('data.txt') }), {
    'Core/data.txt': 'one',
    'App/appsettings.json': '"app"',
    'Tests/appsettings.json': '"tests"',
    'Tests/Tests.csproj': project({ references: ['App'], packages: XUNIT, items: copied('appsettings.json') }),
    'Tests/Tests.cs':
      'public class Tests { [Xunit.Fact] public void Works() { Xunit.Assert.Equal("core", Mid.Text()); } }',
  });
  files['App/App.csproj'] = files['App/App.csproj'].replace(
    '</ItemGroup>',
    `${copied('appsettings.json')}</ItemGroup>`,
  );
  // New MSBuild nodes here, as on a runner.
  const repo = seededWorkspace(files, { env: COLD_MSBUILD });

  it('builds everything at first, in one wave', { tags: ['quick'] }, () => {
    expect(repo.firstRun.built).toEqual(['App', 'Core', 'Mid', 'Tests']);
    expect(repo.firstRun.report).toMatchObject({ version: 1, success: true, restore: 'ran', waves: 1 });
    expect(repo.firstRun.reasons.Core).toMatch(/^FirstRun/);
    expect(repo.firstRun.output).toMatch(/Build succeeded in .*: 4 built, 0 up-to-date\n$/);
    expect(repo.firstRun.output.match(/FirstRun/g)).toHaveLength(1);
  });

  it('puts everything back when nothing changed, and then finds it in place', { tags: ['quick'] }, async () => {
    const run = await repo.build();
    expect(run.outcomes).toEqual({ App: 'cached', Core: 'cached', Mid: 'cached', Tests: 'cached' });
    expect(run.report).toMatchObject({ restore: 'skipped', waves: 0 });
    expect(await repo.run('App')).toBe('core');
    expect(Object.values((await repo.build()).outcomes)).toEqual(Array(4).fill('up-to-date'));
  });

  it.runIf(needsPosix())('asks dotnet for nothing but its list of SDKs on a full hit', async () => {
    await repo.seed({ env: wrapDotnet(repo, 'echo "$1" >> ../calls.txt; exec "$real" "$@"') });
    expect(repo.read('../calls.txt').trim().split('\n').sort()).toEqual(['--list-sdks']);
  });

  it('leaves what test, publish and pack need with --no-build', { tags: ['older-sdks'] }, async () => {
    await repo.seed();
    expect((await repo.dotnet(['test', '--no-build'])).output).toMatch(/Passed: +1/);
    const publish = await repo.dotnet(['publish', 'App', '--no-build', '-c', 'Debug', '-o', 'published']);
    expect(publish.status, publish.output).toBe(0);
    expect(await repo.run('App', 'published')).toBe('core');
    const pack = await repo.dotnet(['pack', 'Mid', '--no-build', '-c', 'Debug', '-o', 'packed']);
    expect(filesBelow(repo.path('packed')), pack.output).toEqual(['Mid.1.0.0.nupkg']);
  });

  it('builds Core alone after a method-body edit, and every folder gets the new code', {
    tags: ['quick', 'older-sdks'],
  }, async () => {
    repo.edit('Core/Core.cs', '"core"', 'string.Concat(System.Linq.Enumerable.Repeat("new", 2))');
    const run = await repo.build();
    expect(run.outcomes).toEqual({ App: 'refreshed', Core: 'built', Mid: 'refreshed', Tests: 'refreshed' });
    expect(run.reasons.Core).toBe('InputChanged: Core/Core.cs changed');
    expect(run.report).toMatchObject({ restore: 'skipped', waves: 0 });
    expect(await repo.run('App')).toBe('newnew');

    const explained = await repo.startFutd(['explain', 'Core']).finished;
    expect(explained.output).toMatch(/Core\/Core\.csproj: built in .*\n {2}InputChanged: Core\/Core\.cs changed/);
    expect(explained.output).not.toContain('Mid.csproj');

    repo.edit('Core/Core.cs', 'string.Concat(System.Linq.Enumerable.Repeat("new", 2))', '"core"');
    expect((await repo.build()).built).toEqual([]);
  });

  it('stops at an unchanged API across commits too', { tags: ['quick'] }, async () => {
    repo.edit('Core/Core.cs', '"core"', '"new"');
    repo.commit();
    const run = await repo.futd('verify');
    expect(run.status, run.output).toBe(0);
    expect(run.built).toEqual(['Core']);
    expect(new Set(run.report.differences.map(({ kind }) => kind))).toEqual(new Set(['stamps']));
  });

  it('builds the dependants after an API edit', { tags: ['quick', 'windows', 'older-sdks'] }, async () => {
    repo.edit('Core/Core.cs', 'Text()', 'Text(int unused = 0)');
    const run = await repo.build({ own: ['--always-msbuild', '--reach', 'api'] });
    expect(run.built).toEqual(['App', 'Core', 'Mid', 'Tests']);
    expect(run.reasons.App).toBe('ApiChanged: the API of Core.dll changed');
    expect(run.report.waves).toBe(2);
  });

  it('builds no dependant for a type that none of them uses', {
    tags: ['quick', 'windows', 'older-sdks'],
  }, async () => {
    repo.edit('Core/Core.cs', 'public static class', 'public class Unused { } public static class');
    const run = await repo.build({ olderReferences: true });
    expect(run.outcomes).toEqual({ App: 'refreshed', Core: 'built', Mid: 'refreshed', Tests: 'refreshed' });
    expect(run.reasons.App).toBe('CopiesChanged: the API of Core.dll changed, but in no type within its reach');
  });

  it('builds only the top project after an edit there', async () => {
    repo.edit('Tests/Tests.cs', 'Works', 'StillWorks');
    const run = await repo.build({ own: ['--always-msbuild'] });
    expect(run.built).toEqual(['Tests']);
    expect(run.report.waves).toBe(1);
    expect(run.output).not.toContain('Core ->');
  });

  it('hands on an edited data file without compiling', { tags: ['quick'] }, async () => {
    repo.write({ 'Core/data.txt': 'two' });
    const run = await repo.build();
    expect(Object.values(run.outcomes)).toEqual(Array(4).fill('refreshed'));
    expect(repo.read(`Tests/${OUT}/data.txt`)).toBe('two');
  });

  it("keeps the appsettings.json that a clean build leaves when App's is edited", async () => {
    repo.write({ 'App/appsettings.json': '"edited"' });
    expect((await repo.build()).built).toEqual([]);
    expect(repo.read(`Tests/${OUT}/appsettings.json`)).toBe('"tests"');
  });

  it('checks without building or placing', { tags: ['quick'] }, async () => {
    expect((await repo.futd('check')).status).toBe(0);
    repo.edit('Mid/Mid.cs', 'Core.Text()', '"mid"');
    const run = await repo.futd('check');
    expect(run.status).toBe(1);
    expect(run.outcomes).toEqual({ App: 'not-run', Core: 'cached', Mid: 'not-run', Tests: 'not-run' });
    expect(run.output).toContain('FastUpToDate: InputChanged: Mid/Mid.cs changed (Mid)');
    expect(repo.has('Core/bin')).toBe(false);
  });

  it('leaves nothing for a plain build to compile, until there is an edit', async () => {
    await repo.seed();
    const compiledAt = () =>
      ['Core', 'Mid', 'App', 'Tests'].map(
        (name) => statSync(repo.path(`${name}/obj/Debug/${FRAMEWORK}/${name}.dll`)).mtimeMs,
      );
    const placed = compiledAt();
    expect((await repo.dotnet(['build'])).status).toBe(0);
    expect(compiledAt()).toEqual(placed);
    repo.edit('Core/Core.cs', '"core"', '"edited"');
    await repo.dotnet(['build', 'App']);
    expect(await repo.run('App')).toBe('edited');
  });

  it('restores when the package folder is empty, so that a failing test still fails', async () => {
    const packages = join(repo.home, 'packages');
    const env = { NUGET_PACKAGES: packages };
    repo.edit('Tests/Tests.cs', '"core"', '"wrong"');
    await repo.seed({ env });
    repo.write({ '../packages': null });
    repo.checkOut();
    const run = await repo.seed({ env });
    expect(run.report.restore).toBe('ran');
    expect(run.built).toEqual([]);
    const tests = await repo.dotnet(['test', '--no-build'], env);
    expect(tests.status).toBe(1);
    expect(tests.output).toMatch(/Failed: +1/);
  });

  it('shares no file with the cache or the package folder', async () => {
    await repo.seed();
    for (const file of [
      `Core/${OUT}/Core.dll`,
      `Tests/${OUT}/xunit.core.dll`,
      `Core/obj/Debug/${FRAMEWORK}/Core.dll`,
    ]) {
      expect(statSync(repo.path(file))).toSatisfy(({ nlink, mode }) => nlink === 1 && (mode & 0o200) !== 0);
      writeFileSync(repo.path(file), 'overwritten');
    }
    const run = await repo.buildFresh();
    expect(run.built).toEqual([]);
    expect(run.output).not.toContain('warning');
  });

  it('builds everything with --force, and saves nothing with --read-only', async () => {
    const before = filesBelow(repo.cache);
    repo.edit('Core/Core.cs', '"core"', '"new"');
    const run = await repo.seed({ own: ['--force', '--read-only'] });
    expect(run.built).toHaveLength(4);
    expect(run.reasons.App).toMatch(/^Forced/);
    expect(filesBelow(repo.cache)).toEqual(before);
  });
});
