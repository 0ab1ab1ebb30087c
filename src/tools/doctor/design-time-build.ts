import type { Pairs } from '../../dotnet/binlog/events.js';
import { COLLECTOR_DEFINITIONS, COLLECTORS, type Injection } from '../../dotnet/injection.js';
import { escapeForMSBuild } from '../../dotnet/xml.js';

/** What Visual Studio calls, less the targets that only it defines and that no project hooks for its own sake. */
const TARGETS = [
  'CollectPackageReferences',
  'CollectCentralPackageVersions',
  'CollectFrameworkReferences',
  'CollectPackageDownloads',
  'GenerateSupportedTargetFrameworkAlias',
  'ResolvePackageDependenciesDesignTime',
  'ResolveFrameworkReferencesDesignTime',
  'ResolveAssemblyReferencesDesignTime',
  'ResolveProjectReferencesDesignTime',
  'ResolveComReferencesDesignTime',
  'CollectResolvedSDKReferencesDesignTime',
  'BuiltProjectOutputGroup',
  'CompileDesignTime',
  ...Object.keys(COLLECTORS),
];

const PROPERTIES: Pairs = {
  DesignTimeBuild: 'true',
  BuildingInsideVisualStudio: 'true',
  BuildProjectReferences: 'false',
  SkipCompilerExecution: 'true',
  ProvideCommandLineArgs: 'true',
};

export const DESIGN_TIME_INJECTION: Injection = {
  early: `${COLLECTOR_DEFINITIONS}\n  <Target Name="CompileDesignTime" DependsOnTargets="Compile" />`,
  late: '',
};

/** A project that runs a design-time build of each instance, with the global properties that its real build had. */
export function designTimeDriver(instances: readonly { path: string; globals: Pairs }[]): string {
  const items = instances.map(({ path, globals }) => {
    const properties = Object.entries({ ...globals, ...PROPERTIES }).map(
      ([name, value]) => `${name}=${escapeForMSBuild(value)}`,
    );
    return `    <Instance Include="${escapeForMSBuild(path)}" AdditionalProperties="${properties.join(';')}" />`;
  });
  return `<Project>
  <ItemGroup>
${items.join('\n')}
  </ItemGroup>
  <Target Name="DesignTime">
    <MSBuild Projects="@(Instance)" Targets="${TARGETS.join(';')}" SkipNonexistentTargets="true" RunEachTargetSeparately="true" BuildInParallel="true" />
  </Target>
</Project>
`;
}
