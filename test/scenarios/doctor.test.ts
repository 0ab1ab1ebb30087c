import { readdirSync, readFileSync, statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { application, library, project, SOLUTION, solution } from '../rig/solutions.ts';
import { filesBelow, workspace } from '../rig/workspace.ts';

const generate = (name, attributes) => `<Target Name="${name}" ${attributes}>
  <WriteLinesToFile File="obj/${name}.cs" Overwrite="true" Lines="class ${name} { }" />
  <ItemGroup><Compile Include="obj/${name}.cs" /></ItemGroup></Target>`;

it('names what costs hits and what an editor would get wrong, gives lines that work, and changes nothing', async () => {
  const repo = workspace(
    solution(
      library('Old', { frameworks: 'netstandard2.0' }),
      library('Script', {
        rest: '<Target Name="Bundle" AfterTargets="Build"><Exec Command="git hash-object ../web/app.js &gt; ../bundle.txt" /></Target>',
      }),
      library('Numbered', { properties: '<Title>$(GITHUB_RUN_NUMBER) $(TICKET)</Title>' }),
      library('Clock', { properties: '<Title>$([System.DateTime]::Now.Ticks)</Title>' }),
      library('Fragile', {
        rest: `<Target Name="Prepare" BeforeTargets="BeforeBuild"><PropertyGroup><Ready>true</Ready></PropertyGroup></Target>
          <Target Name="Use" BeforeTargets="CoreCompile"><Error Condition="'$(Ready)' != 'true'" Text="not prepared" /></Target>`,
      }),
      application('App', {
        references: ['Old'],
        rest: generate('Late', 'BeforeTargets="BeforeBuild"') + generate('Timely', 'BeforeTargets="CoreCompile"'),
      }),
      { 'web/app.js': 'one', 'Basic/Basic.vbproj': project({ references: ['Old'] }) },
    ),
  );
  repo.write({
    'Numbered.slnf': JSON.stringify({ solution: { path: SOLUTION, projects: ['Numbered\\Numbered.csproj'] } }),
  });
  for (const TICKET of ['secret-1', 'secret-2', 'secret-3'])
    await repo.seed({ solution: 'Numbered.slnf', env: { TICKET } });
  const state = () => [
    readdirSync(repo.home).filter((name) => name !== 'doctor.json'),
    filesBelow(repo.cache),
    filesBelow(repo.root).map((file) => [file, statSync(repo.path(file)).ctimeMs]),
  ];
  const before = state();

  const { status, output } = await repo.startFutd(['doctor', SOLUTION, '--report', '../doctor.json']).finished;
  expect(state()).toEqual(before);
  const report = JSON.parse(readFileSync(repo.path('../doctor.json'), 'utf8'));
  const brief = (findings) =>
    findings.map(({ project, target, detail }) => `${project.split('/')[0]} ${target ?? '-'}: ${detail}`);
  expect([status, report.success, report.error], output).toEqual([1, false, undefined]);
  expect(brief(report.uncacheable)).toEqual([
    expect.stringMatching(/^Clock -: .*Now/),
    'Script Bundle: it runs the task Exec, which futd cannot see into',
  ]);
  expect(brief(report.unstableInputs)).toEqual([
    expect.stringMatching(/^Clock -: .*Now/),
    'Numbered -: it reads the variable GITHUB_RUN_NUMBER, which CI sets anew on every run',
    'Numbered -: the variable TICKET was different in each of its last 3 builds',
  ]);
  expect(brief(report.noReferenceAssembly)).toEqual([
    expect.stringMatching(/^Old -: it has no reference assembly .* its dependant too/),
  ]);
  expect(brief(report.designTime.failures)).toEqual(['Fragile Use: not prepared']);
  expect(brief(report.designTime.buildOnlyItems)).toEqual([
    expect.stringMatching(/^App Late: it adds Compile items only/),
  ]);
  expect(report.designTime.slowestTasks.map(({ name }) => name)).toContain('ResolveAssemblyReference');
  expect(report.designTime.slowestTargets).toHaveLength(10);
  expect(output).toMatch(
    /^Built on every run:\n[\s\S]*Script\/Script\.csproj, target Bundle: [\s\S]*\n8 findings in 7 projects\.\n$/,
  );
  expect(output + JSON.stringify(report)).not.toMatch(/secret-|\.futd-/);

  repo.edit('Script/Script.csproj', '</Project>', `${report.uncacheable[1].fix.join('\n')}</Project>`);
  const options = { solution: 'Script' };
  expect((await repo.seed(options)).uncached).toEqual([]);
  expect((await repo.buildFresh(options)).built).toEqual([]);
  repo.write({ 'web/app.js': 'two' });
  expect((await repo.futd('check', options)).reasons.Script).toBe('InputChanged: web/app.js changed');
});

it('finds nothing wrong in a web application and its library', { tags: ['quick'] }, async () => {
  const repo = workspace(
    solution(
      library('Parts', { sdk: '.Razor', items: '<FrameworkReference Include="Microsoft.AspNetCore.App" />' }),
      application('Web', { sdk: '.Web', references: ['Parts'] }),
      {
        'Parts/Parts.cs': '',
        'Parts/Box.razor': '<p>box</p>',
        'Parts/Box.razor.css': 'p { color: red; }',
        'Web/wwwroot/site.css': '',
      },
    ),
    { git: false },
  );
  const { status, output } = await repo.startFutd(['doctor', '--json']).finished;
  expect(output).toMatch(/^\{/);
  expect(JSON.parse(output), output).toMatchObject({
    success: true,
    projectCount: 2,
    uncacheable: [],
    unstableInputs: [],
    noReferenceAssembly: [],
    designTime: { failures: [], buildOnlyItems: [] },
  });
  expect([status, repo.has('Web/obj')]).toEqual([0, false]);
});
