import { FRAMEWORK, props } from './solutions.ts';

/** A small SDK that, like Microsoft.Build.Traversal, replaces `Build` with a call of the MSBuild task. */
export const TRAVERSAL_SDK = {
  'eng/Sdk.props': props(`
    <PropertyGroup>
      <UsingMicrosoftTraversalSdk>true</UsingMicrosoftTraversalSdk>
      <DisableFastUpToDateCheck>true</DisableFastUpToDateCheck>
    </PropertyGroup>
    <Import Project="Sdk.props" Sdk="Microsoft.NET.Sdk" />
    <ItemDefinitionGroup><ProjectReference ReferenceOutputAssembly="false" /></ItemDefinitionGroup>`),
  'eng/Sdk.targets': props(`
    <PropertyGroup><TargetFramework>${FRAMEWORK}</TargetFramework><EnableDefaultItems>false</EnableDefaultItems></PropertyGroup>
    <Import Project="Sdk.targets" Sdk="Microsoft.NET.Sdk" />
    <Target Name="GetTargetPathWithTargetPlatformMoniker" />
    <Target Name="_CheckForInvalidConfigurationAndPlatform" />
    <Target Name="Build" Condition="'$(IsGraphBuild)' != 'true'" Returns="@(Built)">
      <MSBuild Projects="@(ProjectReference)" BuildInParallel="true"><Output TaskParameter="TargetOutputs" ItemName="Built" /></MSBuild>
    </Target>`),
};

/** A project of that SDK, at the top of the repository, over every other project. */
export const traversal = (rest = '') =>
  props(`
    <Import Project="eng/Sdk.props" />
    <ItemGroup><ProjectReference Include="**/*.*proj" Exclude="dirs.proj" /></ItemGroup>
    ${rest}
    <Import Project="eng/Sdk.targets" />`);

const BUILD_MEMBERS =
  '<MSBuild Projects="@(Member)" Targets="Build"><Output TaskParameter="TargetOutputs" ItemName="Built" /></MSBuild>';

/** The same with no SDK at all. `steps` are its `Build`. */
export const handWrittenTraversal = (rest = '', steps = BUILD_MEMBERS) => `<Project DefaultTargets="Build">
  <ItemGroup><Member Include="*/*.csproj" /></ItemGroup>
  <Target Name="Restore"><MSBuild Projects="@(Member)" Targets="Restore" /></Target>
  <Target Name="Build">${steps}</Target>
  ${rest}
</Project>
`;
