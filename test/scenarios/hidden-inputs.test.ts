import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { preload } from '../rig/disguise.ts';
import { application, library, OUT, props, solution } from '../rig/solutions.ts';
import { filesBelow, seededWorkspace, workspace } from '../rig/workspace.ts';

describe('variables and the clock', () => {
  const repo = seededWorkspace(
    solution(
      library('Named', { properties: `<Title Condition="'$(Flavour)' != ''">flavoured</Title>` }),
      library('Called', {
        properties: `<Title Condition="'$([System.Environment]::GetEnvironmentVariable(\`MY_KEY\`))' != ''">keyed</Title>`,
      }),
      library('Targeted', {
        rest: `<Target Name="Runs" BeforeTargets="GetAssemblyAttributes"><PropertyGroup><Title Condition="'$(IN_TARGET)' != ''">x</Title></PropertyGroup></Target>
          <Target Name="NeverRuns"><Message Text="$(GITHUB_RUN_ID)" /></Target>`,
      }),
      library('Dated', { properties: '<Copyright>$([System.DateTime]::UtcNow.Year)</Copyright>' }),
    ),
  );
  const secret = 'hunter2-never-stored';

  it.each([
    ['Named', 'FLAVOUR'],
    ['Called', 'MY_KEY'],
    ['Targeted', 'IN_TARGET'],
  ])('builds %s when %s is set, and keeps its value out of everything', async (name, variable) => {
    const run = await repo.build({ env: { [variable]: secret } });
    expect(run.built).toEqual([name]);
    expect(run.reasons[name]).toBe(`VariableChanged: the variable ${variable} is now set`);
    const stored = filesBelow(repo.cache).map((file) => readFileSync(join(repo.cache, file), 'latin1'));
    expect([run.output, JSON.stringify(run.report), ...stored].join()).not.toContain(secret);
  });

  it('notices a variable that only the SDK reads, and ignores one that nothing reads', {
    tags: ['quick'],
  }, async () => {
    const run = await repo.futd('check', { env: { VersionSuffix: 'beta' } });
    expect(run.reasons.Dated).toMatch(/VERSIONSUFFIX is now set|what restore resolved/);
    expect((await repo.futd('check', { env: { Deterministic: 'false' } })).reasons.Dated).toContain(
      'DETERMINISTIC is now set',
    );
    expect((await repo.futd('check', { env: { GITHUB_RUN_ID: '7', SOMETHING: 'x' } })).status).toBe(0);
  });

  it('skips a copyright year until the year changes, and restores again after a day', async () => {
    const later = async (days) => {
      const now = Date.now() + days * 24 * 60 * 60 * 1000;
      const clock = `globalThis.Date = class extends Date { constructor(time = ${now}) { super(time); } };`;
      return repo.futd('check', { own: ['--read-only'], env: preload(repo, clock) });
    };
    expect((await later(0)).report).toMatchObject({ success: true, restore: 'skipped' });
    expect((await later(1.01)).report.restoreReason.code).toBe('DateChanged');
    const run = await later(366);
    expect(run.outcomes).toEqual({ Called: 'cached', Dated: 'not-run', Named: 'cached', Targeted: 'cached' });
    expect(run.reasons.Dated).toMatch(/^DateChanged/);
  });
});

describe('a script that futd cannot see into', () => {
  const script = `const fs = require('fs'); fs.writeFileSync(process.argv[2], fs.readFileSync('../web/site.js') + (process.env.SUFFIX ?? ''));`;
  const rest = `<Target Name="Bundle" AfterTargets="Build"><Exec Command="node bundle.cjs $(OutDir)site.js" /></Target>`;
  const repo = seededWorkspace(
    solution(library('Lib', { rest }), application('App', { references: ['Lib'] }), {
      'Lib/bundle.cjs': script,
      'web/site.js': 'one',
    }),
    { uncached: [expect.stringMatching(/^Lib.*the task Exec in target Bundle \(Lib\/Lib\.csproj\).*FutdCacheable/)] },
  );

  it('makes its project build every time, while dependants stop at its API', { tags: ['quick'] }, async () => {
    repo.write({ 'web/site.js': 'two' });
    const run = await repo.build();
    expect(run.outcomes).toEqual({ App: 'cached', Lib: 'built' });
    expect(run.reasons.Lib).toMatch(/^Uncacheable: it runs the task Exec/);
  });

  it('is skipped once the project declares its inputs', { tags: ['quick'] }, async () => {
    repo.edit(
      'Lib/Lib.csproj',
      '</PropertyGroup>',
      '<FutdCacheable>true</FutdCacheable></PropertyGroup><ItemGroup><UpToDateCheckInput Include="../web/**" /></ItemGroup>',
    );
    await repo.seed();
    expect((await repo.buildFresh()).built).toEqual([]);
    repo.write({ 'web/site.js': 'two' });
    expect((await repo.buildFresh()).reasons.Lib).toBe('InputChanged: web/site.js changed');
  });

  it('is skipped once futd.json declares its inputs, outputs and variables', async () => {
    repo.edit('Lib/Lib.csproj', '$(OutDir)site.js', '../site.out');
    const rules = {
      cacheable: true,
      inputs: ['/web/**'],
      outputs: ['../site.*'],
      variables: ['SUFFIX'],
      ignore: ['notes/**'],
    };
    repo.write({
      'futd.json': `// Lib bundles the site.\n${JSON.stringify({ projects: { '**/Lib.csproj': rules } })}`,
    });
    await repo.seed();
    repo.write({ 'Lib/notes/todo.txt': '' });
    expect((await repo.buildFresh()).built).toEqual([]);
    expect(repo.read('site.out')).toBe('one');
    expect((await repo.futd('check', { env: { SUFFIX: '!' } })).reasons.Lib).toContain('SUFFIX');
    repo.write({ 'web/new.js': '' });
    expect((await repo.futd('check')).reasons.Lib).toContain('web/**');
    repo.write({
      'web/new.js': null,
      'futd.json': JSON.stringify({ projects: { 'App/*': { cacheable: false }, 'Lib/*': rules } }),
    });
    await repo.seed();
    expect((await repo.futd('check')).reasons.App).toMatch(/^Disabled/);
  });

  it('is caught by futd verify when the declaration is wrong', async () => {
    repo.edit('Lib/Lib.csproj', '</PropertyGroup>', '<FutdCacheable>true</FutdCacheable></PropertyGroup>');
    await repo.seed();
    repo.write({ 'web/site.js': 'two' });
    repo.checkOut();
    const run = await repo.futd('verify');
    expect(run.status).toBe(1);
    expect(run.report.differences).toEqual([
      { path: `Lib/${OUT}/site.js`, project: 'Lib/Lib.csproj', kind: 'contents' },
    ]);
    expect(run.output).toContain(`Lib/${OUT}/site.js (Lib/Lib.csproj) differs`);
  });
});

it('says why each kind of untrackable project is never cached', async () => {
  const after = (task) => ({ rest: `<Target Name="Custom" AfterTargets="Build">${task}</Target>` });
  const repo = workspace(
    solution(
      library('Clock', { properties: `<Title>$([System.DateTime]::Now.ToString('HHmmss'))</Title>` }),
      library('Random', { properties: '<Title>$([System.Guid]::NewGuid())</Title>' }),
      library('Appends', after('<WriteLinesToFile File="../log.txt" Lines="built" />')),
      library('Outside', after('<Copy SourceFiles="$(TargetPath)" DestinationFolder="../../elsewhere" />')),
      library(
        'Once',
        after(
          `<WriteLinesToFile File="local.config" Lines="x" Overwrite="true" Condition="!Exists('local.config')" />`,
        ),
      ),
      library('Skipped', {
        rest: '<Target Name="Custom" BeforeTargets="Build" Inputs="Skipped.cs" Outputs="made.txt"><Exec Command="exit 1" /></Target>',
      }),
      library('Wild', { properties: '<Deterministic>false</Deterministic><AssemblyVersion>1.0.*</AssemblyVersion>' }),
      library('First', after('<WriteLinesToFile File="../both.txt" Lines="first" Overwrite="true" />')),
      library('Second', after('<WriteLinesToFile File="../both.txt" Lines="second" Overwrite="true" />')),
      { 'Skipped/made.txt': '' },
    ),
  );
  await repo.seed();
  expect((await repo.futd('check')).reasons).toEqual({
    Clock: expect.stringContaining('[System.DateTime]::Now'),
    Random: expect.stringContaining('NewGuid'),
    Appends: expect.stringContaining('alters log.txt'),
    Outside: expect.stringContaining('outside the workspace'),
    Once: expect.stringContaining('depending on whether that file exists'),
    Skipped: expect.stringContaining('skipped the target Custom'),
    Wild: expect.stringContaining('comes from the clock'),
    First: expect.stringContaining('both write both.txt'),
    Second: expect.stringContaining('both write both.txt'),
  });
});

it('makes the whole workspace an input when a path cannot be worked out', async () => {
  const rest = `<Target Name="Find" BeforeTargets="GetAssemblyAttributes"><ItemGroup><Where Include="../flags" /></ItemGroup>
    <PropertyGroup><Company Condition="Exists('%(Where.Identity)/on')">On</Company></PropertyGroup></Target>`;
  const repo = workspace(solution(library('Lib', { rest }), library('Other')));
  await repo.seed();
  expect((await repo.buildFresh()).built).toEqual([]);
  repo.write({ 'flags/on': '' });
  expect((await repo.buildFresh()).built).toEqual(['Lib']);
});

it("compiles when an analysis tool injects targets through the user's extensions or a variable", async () => {
  const repo = workspace(solution(library('Lib'), application('App', { references: ['Lib'] })));
  await repo.seed();
  const scanner = props(
    '<Target Name="Scan" AfterTargets="CoreCompile"><Exec Command="echo scanned $(MSBuildProjectName)" /></Target>',
  );
  repo.write({
    '../data/Microsoft/MSBuild/Current/Microsoft.Common.targets/ImportBefore/scan.targets': scanner,
    '../scan.targets': scanner,
  });
  const injections = [{ CustomAfterDirectoryBuildTargets: join(repo.home, 'scan.targets') }];
  if (process.platform === 'linux') injections.push({ XDG_DATA_HOME: join(repo.home, 'data') });
  for (const env of injections) {
    const run = await repo.seed({ env });
    expect(run.output).toMatch(/scanned Lib[\s\S]*scanned App/);
    expect(run.uncached).toHaveLength(2);
  }
});

it('hits on a project whose source an uncacheable dependency generates', async () => {
  const script = `require('fs').writeFileSync('../App/Made.ignored.cs', 'class Made { }');`;
  const rest = '<Target Name="Generate" AfterTargets="Build"><Exec Command="node generate.cjs" /></Target>';
  const app = application('App', {
    references: ['Lib'],
    items: '<Compile Remove="Made.ignored.cs" /><Compile Include="Made.ignored.cs" />',
  });
  const repo = workspace(solution(library('Lib', { rest }), app, { 'Lib/generate.cjs': script }));
  await repo.seed();
  await repo.seed();
  expect((await repo.buildFresh()).outcomes).toEqual({ App: 'cached', Lib: 'built' });
});

it('lets a build that a target starts build its own references', async () => {
  const rest =
    '<Target Name="Nested" AfterTargets="Build"><Exec Command="dotnet build ../Tool -c Release --no-restore" /></Target>';
  const repo = workspace(
    solution(
      library('Core'),
      library('Tool', { references: ['Core'] }),
      library('Top', { references: ['Tool'], rest }),
    ),
  );
  await repo.seed();
  expect((await repo.buildFresh()).built).toEqual(['Top']);
});

it('follows variables and targets in response files', async () => {
  const repo = workspace(
    solution(library('Lib'), { 'Directory.Build.rsp': '# shared\n@more.rsp', 'more.rsp': '-p:Company=%FIRM%' }),
  );
  await repo.seed({ env: { FIRM: 'one' } });
  expect((await repo.futd('check', { env: { FIRM: 'one' } })).status).toBe(0);
  expect((await repo.futd('check', { env: { FIRM: 'two' } })).reasons.Lib).toContain('response file');
  repo.write({ 'more.rsp': '-t:Rebuild' });
  expect((await repo.futd('check')).reasons.Lib).toMatch(/^Uncacheable: with -t/);
});
