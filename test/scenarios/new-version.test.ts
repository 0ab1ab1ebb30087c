import { posix } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ASP_NET, application, chain, library, OUT, props, SDK, solution } from '../rig/solutions.ts';
import { seededWorkspace, workspace } from '../rig/workspace.ts';

const version = (value, ...more) => ({ args: [`-p:Version=${value}`, ...more] });
const refusals = ({ report }) =>
  Object.fromEntries(
    report.projects.flatMap(({ path, notCompiledDirectly: why }) => (why ? [[posix.parse(path).name, why]] : [])),
  );
const withoutDotnet = ({ report }) => [report.restore, report.waves];
const TEXTS = '<root><data name="A"><value>a</value></data></root>';

describe('a new version on the command line', () => {
  const repo = seededWorkspace(
    solution(
      // Its package has another name, which gives it a second entry in deps.json.
      library('Core', { properties: '<PackageId>Shop.Core</PackageId><AnalysisMode>All</AnalysisMode>' }),
      { 'Core/Texts.resx': TEXTS, 'Core/Texts.de.resx': TEXTS },
      library('Mid', {
        references: ['Core'],
        body: 'Core.Text()',
        packages: ['Newtonsoft.Json/13.0.3'],
        properties: '<AssemblyVersion>7.0</AssemblyVersion><PackageVersion>7.1</PackageVersion>',
      }),
      library('Fixed', { properties: '<GenerateAssemblyInfo>false</GenerateAssemblyInfo>' }),
      application('App', {
        references: ['Mid'],
        items: '<ProjectReference Include="../Fixed/Fixed.csproj" OutputItemType="Analyzer" />',
        body: 'Mid.Text()',
        properties: '<PreserveCompilationContext>true</PreserveCompilationContext>',
      }),
    ),
    { seed: version('1.2.41') },
  );

  it('needs neither restore nor MSBuild, and keeps the warnings', {
    tags: ['quick', 'windows', 'older-sdks'],
  }, async () => {
    const run = await repo.build(version('1.2.42'));
    expect([withoutDotnet(run), refusals(run)], run.output).toEqual(
      SDK > 8
        ? [['skipped', 0], {}]
        : [['skipped', 1], { App: expect.any(String), Mid: expect.stringContaining('before 9.0.200') }],
    );
    expect(run.outcomes).toEqual({ App: 'built', Core: 'built', Fixed: 'refreshed', Mid: 'built' });
    expect(run.reasons.Core).toBe('ContextChanged: the property Version changed');
    expect(run.output).toContain('warning CA1050');
    expect(await repo.run('App')).toBe('core');
    repo.checkOut();
    const repeated = await repo.seed(version('1.2.42', '-p:Version=1.2.42'));
    expect([repeated.built, repeated.outcomes.Core]).toEqual([[], 'cached']);
  });

  it('goes together with a commit and an edit, and can be followed by either alone', async () => {
    const exactly = (value) => ({ ...version(value), own: ['--stamps', 'exact'] });
    repo.edit('Mid/Mid.cs', 'Core.Text()', 'Core.Text() + "!"');
    repo.commit();
    expect(withoutDotnet(await repo.seed(exactly('2.03-Beta.1+run.7')))).toEqual(['skipped', 0]);
    repo.commit();
    expect(withoutDotnet(await repo.buildFresh(exactly('2.03-Beta.1+run.7')))).toEqual(['skipped', 0]);
    expect(withoutDotnet(await repo.build(exactly('3.0.0.4')))).toEqual(['skipped', 0]);
  });

  it('leaves what later commands of dotnet need', async () => {
    await repo.seed(version('1.2.42'));
    const published = await repo.dotnet([
      'publish',
      'App',
      '--no-build',
      '-c',
      'Debug',
      '-o',
      'out',
      '-p:Version=1.2.42',
    ]);
    expect(published.status, published.output).toBe(0);
    expect(repo.read('out/App.deps.json')).not.toContain('1.2.41');
    await repo.dotnet(['restore', '-p:Version=1.2.41']);
    expect(repo.read('App/obj/project.assets.json')).toContain('Shop.Core/1.2.41');
  });

  it('fails as dotnet does if it is no version', async () => {
    const run = await repo.build({ ...version('1.2.3.4.5'), fails: true });
    expect([run.status, run.report.restore]).toEqual([1, 'ran']);
  });
});

it('follows a prefix, a suffix and each assembly version, into the manifest of web tests too', async () => {
  const repo = workspace(
    solution(
      application('Site', { sdk: '.Web' }),
      library('Checks', { references: ['Site'], packages: [`Microsoft.AspNetCore.Mvc.Testing/${ASP_NET}`] }),
      { 'Directory.Build.props': props('<PropertyGroup><VersionPrefix>5.6.7</VersionPrefix></PropertyGroup>') },
    ),
  );
  const numbered = (run) => ({
    args: ['--version-suffix', `ci.${run}`, `-p:AssemblyVersion=5.${run}`, `-p:FileVersion=5.6.${run}`],
  });
  await repo.seed(numbered(1));
  const run = await repo.buildFresh(numbered(2));
  expect([withoutDotnet(run), refusals(run)]).toEqual([['skipped', 0], {}]);
  expect(repo.read(`Checks/${OUT}/MvcTestingAppManifest.json`)).toContain('Site, Version=5.2.0.0');
});

it('is left to MSBuild where it may reach more than attributes', async () => {
  const writes = (lines) =>
    `<Target Name="Note" AfterTargets="ResolveReferences"><WriteLinesToFile File="$(OutDir)note.txt" Lines="${lines}" Overwrite="true" /></Target>`;
  const local = library('Local', { properties: '<Version>1.2.41</Version>' });
  local['Local/Local.csproj'] = local['Local/Local.csproj'].replace('>', ' TreatAsLocalProperty="Version">');
  const repo = workspace(
    solution(
      library('Core'),
      library('Conditional', {
        properties: `<DefineConstants Condition="$(Version.EndsWith('2'))">EVEN</DefineConstants>`,
        body: '\n#if EVEN\n"even"\n#else\n"odd"\n#endif\n',
      }),
      library('Visible', { items: '<CompilerVisibleProperty Include="PackageVersion" />' }),
      library('Replacing', {
        rest: '<Target Name="Own" BeforeTargets="GetAssemblyVersion"><PropertyGroup><FileVersion>1.2.41.0</FileVersion></PropertyGroup></Target>',
      }),
      library('Equal', { properties: '<PackageVersion>1.2.41</PackageVersion>' }),
      library('Asking', {
        references: ['Core'],
        body: '\n#if NEW\n"new"\n#else\n"old"\n#endif\n',
        rest: `<Target Name="Ask" BeforeTargets="CoreCompile"><PropertyGroup>
          <DefineConstants Condition="'%(ReferencePath.Version)' == '1.2.42.0'">NEW</DefineConstants></PropertyGroup></Target>`,
      }),
      // The name is put together, so only the output shows that it took a version.
      library('Noting', {
        references: ['Core'],
        rest: writes('@(ReferencePath->Metadata($(Which)))'),
        properties: '<Which>FusionName</Which>',
      }),
      local,
    ),
  );
  await repo.seed(version('1.2.41'));
  const run = await repo.buildFresh(version('1.2.42'));
  expect(run.report.restore).toBe('ran');
  expect(refusals(run)).toEqual({
    Conditional: expect.stringContaining('Conditional/Conditional.csproj uses its version'),
    Visible: expect.stringContaining('a generator or an analyzer uses its version'),
    Replacing: expect.stringContaining('Replacing/Replacing.csproj may replace its version'),
    Equal: expect.stringContaining('cannot tell whether it sets its own version'),
    Asking: expect.stringContaining('Asking/Asking.csproj may take a version from an item'),
    Noting: `only MSBuild can put a new version in Noting/${OUT}/note.txt`,
    Local: expect.stringContaining('Local/Local.csproj may replace its version'),
  });
});

it('runs restore for a lock file, and still compiles directly', async () => {
  const locked = props(
    '<PropertyGroup><RestorePackagesWithLockFile>true</RestorePackagesWithLockFile></PropertyGroup>',
  );
  const repo = workspace(solution(chain(), { 'Directory.Build.props': locked }));
  await repo.seed(version('1.2.41'));
  repo.write(
    Object.fromEntries(
      ['Core', 'Mid', 'App'].map((name) => `${name}/packages.lock.json`).map((file) => [file, repo.read(file)]),
    ),
  );
  await repo.seed(version('1.2.41'));
  expect(withoutDotnet(await repo.buildFresh(version('1.2.42')))).toEqual(['ran', 0]);
});
