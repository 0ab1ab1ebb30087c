// Build programs that start dotnet themselves, each as its own users start it.
import { describe, expect, it } from 'vitest';
import { needsWindows } from '../rig/needs.ts';
import { application, library, project, SOLUTION, solution } from '../rig/solutions.ts';
import { workspace } from '../rig/workspace.ts';

const CAKE = `using Cake.Common.Tools.DotNet;
using Cake.Frosting;
return new CakeHost().Run(args);
[TaskName("Default")] public class Ship : FrostingTask { public override void Run(Cake.Core.ICakeContext context) {
  context.DotNetRestore("${SOLUTION}");
  context.DotNetBuild("${SOLUTION}", new() { Configuration = "Release", NoRestore = true });
  context.DotNetPublish("App/App.csproj", new() { Configuration = "Release", NoBuild = true, OutputDirectory = "artifacts" });
} }`;
/** This version's settings classes need BinaryFormatter, which the runtime no longer has. */
const NUKE = `using Nuke.Common;
using static Nuke.Common.Tools.DotNet.DotNetTasks;
class Build : NukeBuild {
  public static int Main() => Execute<Build>(x => x.Ship);
  Target Ship => _ => _.Executes(() => {
    DotNet($"restore ${SOLUTION}", RootDirectory);
    DotNet($"build ${SOLUTION} --configuration Release --no-restore", RootDirectory);
    DotNet($"publish App --configuration Release --no-build --output {RootDirectory / "artifacts"}", RootDirectory);
  });
}`;
const TOOLS = {
  Cake: { source: CAKE, package: 'Cake.Frosting/6.3.0', tags: ['windows'] },
  NUKE: { source: NUKE, package: 'Nuke.Common/8.0.0', tags: [], files: { '.nuke/parameters.json': '{}' } },
};

describe.each(Object.entries(TOOLS))('a %s build under futd wrap', (_name, tool) => {
  it('sends its calls to futd, and compiles only what an edit reaches', { tags: tool.tags }, async () => {
    const properties = '<OutputType>Exe</OutputType><NuGetAudit>false</NuGetAudit><NoWarn>$(NoWarn);NU1603</NoWarn>';
    const repo = workspace(
      {
        ...solution(library('Core'), application('App', { references: ['Core'], body: 'Core.Text()' })),
        'build/Build.csproj': project({ packages: [tool.package], properties }),
        'build/Build.cs': tool.source,
        ...tool.files,
      },
      { env: { NUKE_TELEMETRY_OPTOUT: '1' } },
    );
    const command = ['dotnet', 'run', '--project', 'build'];
    const first = await repo.wrap(command);
    expect([first.status, first.calls, first.built], first.output).toEqual([
      0,
      ['restore', 'build', 'publish'],
      ['App', 'Core'],
    ]);

    repo.edit('Core/Core.cs', '"core"', '"new"');
    repo.checkOut();
    const second = await repo.wrap(command);
    expect([second.status, second.report.restore, second.built], second.output).toEqual([0, 'skipped', ['Core']]);
    expect(await repo.run('App', 'artifacts')).toBe('new');
  });
});

it.runIf(needsWindows())(
  'stands in for dotnet in PowerShell, and in a batch file that is named alone',
  { tags: ['windows'] },
  async () => {
    const repo = workspace({
      ...library('Core'),
      'build.ps1': 'dotnet build Core "-p:Title=two words"; exit $LASTEXITCODE',
      'build it.cmd': '@dotnet build Core "-p:Title=two words"\r\n',
    });
    const first = await repo.wrap(['pwsh', '-NoProfile', '-NonInteractive', '-File', 'build.ps1']);
    expect([first.status, first.built], first.output).toEqual([0, ['Core']]);
    repo.checkOut();
    const second = await repo.wrap([repo.path('build it.cmd')]);
    expect([second.status, second.outcomes], second.output).toEqual([0, { Core: 'cached' }]);
  },
);
