import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../model/settings.js';
import { escapeForMSBuild } from './xml.js';

/** A build that a target starts inherits the variables but not this global property, and so builds its references. */
export const WAVE_PROPERTY = '_FutdWave';

/** The property with the id of the process that evaluated a project. The log gives only MSBuild's node numbers. */
export const NODE_PROPERTY = '_FutdProcess';

/** Target names ignore case, so this spelling tells futd's requests from the SDK's own in the log. */
export const IN_PLACE_OF_BUILD = 'getTargetPath';

/** The targets with which Visual Studio asks a project for its declared items, by item type. */
export const COLLECTORS = {
  CollectUpToDateCheckInputDesignTime: 'UpToDateCheckInput',
  CollectUpToDateCheckOutputDesignTime: 'UpToDateCheckOutput',
  CollectUpToDateCheckBuiltDesignTime: 'UpToDateCheckBuilt',
} as const;

/** Whatever runs between these two targets does so only because futd asked. */
export const COLLECTION = { start: '_FutdStartCollecting', end: '_FutdStopCollecting' } as const;

export interface Injection {
  /** Imported before the project's own files, which can therefore replace its targets. */
  early: string;
  late: string;
  /** Files that those two import, by name. */
  imported?: Readonly<Record<string, string>>;
}

/** Writes an injection's files into `folder`, and gives the variables that make MSBuild import them into every project. */
export function inject(injection: Injection, folder: string, environment: Environment): Record<string, string> {
  const { early, late, imported = {} } = injection;
  const write = (name: string, text: string): void =>
    writeFileSync(join(folder, name), `<Project>${text}\n</Project>\n`);
  for (const [name, text] of Object.entries(imported)) write(name, text);
  const files = [
    ['CustomBeforeDirectoryBuildProps', 'futd.props', early],
    ['CustomAfterDirectoryBuildTargets', 'futd.targets', late],
  ] as const;
  return Object.fromEntries(
    files.map(([variable, name, text]) => {
      write(name, text);
      const existing = Object.keys(environment).find((each) => each.toLowerCase() === variable.toLowerCase());
      return [existing ?? variable, [existing && environment[existing], join(folder, name)].filter(Boolean).join(';')];
    }),
  );
}

/** The SDK lacks the collectors. An override copied from Visual Studio's own depends on `CompileDesignTime`. */
export const COLLECTOR_DEFINITIONS = `
  <PropertyGroup><_FutdHasCollectors>true</_FutdHasCollectors></PropertyGroup>
  <Target Name="CompileDesignTime" />${Object.entries(COLLECTORS)
    .map(([name, type]) => `\n  <Target Name="${name}" DependsOnTargets="$(${name}DependsOn)" Returns="@(${type})" />`)
    .join('')}`;

export interface PlacedProject {
  path: string;
  multiTargeted: boolean;
}

/** What a wave adds to every project. `uncollected` are the projects whose collectors are known to fail. */
export function waveInjection(placed: readonly PlacedProject[], uncollected: readonly string[]): Injection {
  const late = collectAfterBuild(uncollected) + respellPlacedReferences(placed) + usePlacedReferences(placed);
  return { early: COLLECTOR_DEFINITIONS, late };
}

/**
 * A traversal calls the MSBuild task by itself, where futd cannot change the request. So each placed project gets a
 * `Build` that only answers. Targets that are hooked to `Build` still run, and the review of the wave notices them.
 */
export function withStandIns(injection: Injection, placed: readonly PlacedProject[]): Injection {
  const isPlaced = isListedIn('_FutdStandIns', '$(MSBuildProjectFullPath)');
  const late = `${injection.late}
  <PropertyGroup><_FutdStandIns>${listOf(placed.map(({ path }) => path))}</_FutdStandIns></PropertyGroup>
  <Import Project="stand-in.targets" Condition="${IN_WAVE} and '$(IsCrossTargetingBuild)' != 'true' and ${isPlaced}" />`;
  const standIn = `
  <PropertyGroup><_FutdHasCollectors>false</_FutdHasCollectors></PropertyGroup>
  <Target Name="Build" DependsOnTargets="GetTargetPath" Returns="@(TargetPathWithTargetPlatformMoniker)" />`;
  return { ...injection, late, imported: { 'stand-in.targets': standIn } };
}

/** Makes each evaluation log its process id, which ties a trace to MSBuild's nodes. Linux only. */
export function withNodeProcess(injection: Injection = { early: '', late: '' }): Injection {
  const id = "$([System.IO.File]::ReadAllText('/proc/self/stat').Split(' ')[0])";
  const early = `${injection.early}
  <PropertyGroup Condition="Exists('/proc/self/stat')"><${NODE_PROPERTY}>${id}</${NODE_PROPERTY}></PropertyGroup>`;
  return { ...injection, early };
}

const IN_WAVE = `'$(${WAVE_PROPERTY})' == 'true'`;

function listOf(paths: readonly string[]): string {
  return `|${paths.map(escapeForMSBuild).join('|')}|`;
}

const IGNORES_CASE = process.platform !== 'linux';
const REFERENCE = '_MSBuildProjectReferenceExistent';

function indexIn(property: string, path: string, ignoresCase = IGNORES_CASE): string {
  return `$(${property}.IndexOf('|${path}|', System.StringComparison.Ordinal${ignoresCase ? 'IgnoreCase' : ''}))`;
}

function isListedIn(property: string, path: string): string {
  return `${indexIn(property, path)} != -1`;
}

/** Collects in the build's own instance, so that hooks see all that the build computed and no target runs twice. */
function collectAfterBuild(uncollected: readonly string[]): string {
  const wanted = `${IN_WAVE} and '$(_FutdHasCollectors)' == 'true' and '$(IsCrossTargetingBuild)' != 'true'`;
  const known = uncollected.length > 0 ? ` and !(${isListedIn('_FutdUncollected', '$(MSBuildProjectFullPath)')})` : '';
  const targets = [COLLECTION.start, ...Object.keys(COLLECTORS), COLLECTION.end].join(';');
  return `
  <PropertyGroup><_FutdUncollected>${listOf(uncollected)}</_FutdUncollected></PropertyGroup>
  <Target Name="_FutdCollect" AfterTargets="Build" Condition="${wanted}${known}" DependsOnTargets="${targets}" />
  <Target Name="${COLLECTION.start}">
    <PropertyGroup><_FutdDesignTime>$(DesignTimeBuild)</_FutdDesignTime><DesignTimeBuild>true</DesignTimeBuild></PropertyGroup>
  </Target>
  <Target Name="${COLLECTION.end}">
    <PropertyGroup><DesignTimeBuild>$(_FutdDesignTime)</DesignTimeBuild></PropertyGroup>
  </Target>`;
}

/**
 * A project's assembly is named as the first request for it spelt its file. In a full build the solution asks first; in
 * a wave a reference does, perhaps in another letter case. The whole list is replaced, to keep its order.
 */
function respellPlacedReferences(placed: readonly PlacedProject[]): string {
  if (!IGNORES_CASE || placed.length === 0) return '';
  const path = `%(${REFERENCE}.FullPath)`;
  const isMisspelt = `${isListedIn('_FutdPlaced', path)} and ${indexIn('_FutdPlaced', path, false)} == -1`;
  const start = `$([MSBuild]::Add(${indexIn('_FutdPlaced', path)}, 1))`;
  const spelling = `$(_FutdPlaced.Substring(${start}, $([System.String]::Copy('${path}').Length)))`;
  return `
  <Target Name="_FutdRespellReferences" AfterTargets="_SplitProjectReferencesByFileExistence" Condition="${IN_WAVE} and '@(${REFERENCE})' != ''">
    <PropertyGroup><_FutdPlaced>${listOf(placed.map((each) => each.path))}</_FutdPlaced></PropertyGroup>
    <ItemGroup><_FutdMisspelt Include="@(${REFERENCE})" Condition="${isMisspelt}" /></ItemGroup>
    <ItemGroup Condition="'@(_FutdMisspelt)' != ''">
      <${REFERENCE}><_FutdSpelling>%(${REFERENCE}.Identity)</_FutdSpelling></${REFERENCE}>
      <${REFERENCE} Condition="${isMisspelt}">
        <_FutdSpelling>$([MSBuild]::MakeRelative($(MSBuildProjectDirectory), ${spelling}))</_FutdSpelling>
      </${REFERENCE}>
      <_FutdRespelt Include="@(${REFERENCE}->'%(_FutdSpelling)')" />
      <${REFERENCE} Remove="@(${REFERENCE})" />
      <${REFERENCE} Include="@(_FutdRespelt)" />
    </ItemGroup>
  </Target>`;
}

/**
 * Asks each placed reference for its path in place of a build. A multi-targeted project can answer only for one
 * framework. Metadata is changed in place, since the compiler sees the order of references.
 */
function usePlacedReferences(placed: readonly PlacedProject[]): string {
  if (placed.length === 0) return '';
  const list = (projects: readonly PlacedProject[]): string => listOf(projects.map(({ path }) => path));
  const item = REFERENCE;
  const isIn = (property: string): string => isListedIn(property, `%(${item}.FullPath)`);
  const wantsBuild = `('%(${item}.Targets)' == '' or '%(${item}.Targets)' == 'Build')`;
  const canAnswer = `(${isIn('_FutdPlacedSingle')} or ('%(${item}.SetTargetFramework)' != '' and ${isIn('_FutdPlaced')}))`;
  return `
  <Target Name="_FutdUsePlacedReferences" BeforeTargets="ResolveProjectReferences" Condition="${IN_WAVE} and '@(${item})' != ''">
    <PropertyGroup>
      <_FutdPlaced>${list(placed)}</_FutdPlaced>
      <_FutdPlacedSingle>${list(placed.filter(({ multiTargeted }) => !multiTargeted))}</_FutdPlacedSingle>
    </PropertyGroup>
    <ItemGroup>
      <${item} Condition="${wantsBuild} and ${canAnswer}">
        <Targets>${IN_PLACE_OF_BUILD}</Targets>
      </${item}>
    </ItemGroup>
  </Target>`;
}
