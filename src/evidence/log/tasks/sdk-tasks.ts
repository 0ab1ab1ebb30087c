import { isAbsolute, posix } from 'node:path';
import { isInstalledFile, rootOf } from '../../../model/paths.js';
import { memo } from '../../../workspace/memo.js';
import { withSlashes } from '../../../workspace/roots.js';
import { metadataOf } from '../evaluation.js';
import {
  addAll,
  addWrite,
  describeCall,
  type Effects,
  isTrue,
  pathsOf,
  type TaskRule,
  type TaskRun,
  textsOf,
} from './effects.js';
import { pathsInText } from './paths-in-text.js';

const NAMES_ONLY = `AllowEmptyTelemetry AssignCulture AssignLinkMetadata AssignProjectConfiguration AssignTargetPath CallTarget
  CheckForDuplicateItems CheckForDuplicateNuGetItemsTask CombinePath ConvertToAbsolutePath CreateItem CreateProperty
  DiscoverDefaultScopedCssItems Error FindAppConfigFile FindInList FindUnderPath FormatUrl FormatVersion GetAssemblyVersion
  GetFrameworkPath GetPackageDirectory JoinItems MapSourceRoots MergeConfigurationProperties Message
  MSBuildInternalMessage NETSdkError NETSdkInformation NETSdkWarning RemoveDuplicates ResolveNonMSBuildProjectOutput
  SetRidAgnosticValueForProjects Telemetry ValidateExecutableReferences Warning GetReferenceNearestTargetFrameworkTask`;

const IDENTITY_ONLY = `AddFacadesToReferences CheckForUnsupportedWinMDReferences GetAssemblyIdentity
  GetDependsOnNETStandard ResolveOverlappingItemGroupConflicts`;

/** Tasks of the SDK that run programs, use the network or touch files that the log does not name. */
export const UNTRACKED_SDK_TASKS = new Set(
  `CreateNewImage DownloadFile Exec KuduDeploy MSDeploy OneDeploy RegisterAssembly ResolveComReference RestoreTaskEx SignFile
  UnregisterAssembly Unzip VSMSDeploy VSTestTask VSTestTask2 XslTransformation ZipDeploy ZipDirectory`.split(/\s+/),
);

const each = (names: string, rule: TaskRule): [string, TaskRule][] => names.split(/\s+/).map((name) => [name, rule]);

/** The targets that hash the list of sources, and the assembly's attributes. */
const REPEATED_HASHES = ['_GenerateCompileDependencyCache', 'CreateGeneratedAssemblyInfoInputsCacheFile'];

const COMPILER_OUTPUTS = ['DocumentationFile', 'ErrorLog', 'OutputAssembly', 'OutputRefAssembly', 'PdbFile'];

const compiler: TaskRule = {
  compiles: true,
  fills: ['GeneratedFilesOutputPath'],
  except: ['References', ...COMPILER_OUTPUTS],
  also: compile,
};

/**
 * The tasks of MSBuild and the SDK that anyone may call. Any other task of the SDK is understood only where the SDK
 * calls it: there it reads what its parameters name and writes in the project's build folders.
 */
export const SDK_TASKS: ReadonlyMap<string, TaskRule> = new Map([
  ...each(NAMES_ONLY, { reads: 'names' }),
  ...each(IDENTITY_ONLY, { reads: 'identity' }),
  [
    'FindAssembliesWithReferencesTo',
    {
      reads: 'identity',
      also: (task, effects) => addAll(effects.soughtAssemblies, textsOf(task, 'TargetAssemblyNames')),
    },
  ],
  ['ResolvePackageFileConflicts', { reads: 'identity', also: resolveConflicts }],
  ['GetAssemblyAttributes', { except: ['PathToTemplateFile'], also: readAttributes }],
  ...each('GetFileHash PickBestRid VerifyFileHash XmlPeek', {}),
  ...each('Csc Vbc Fsc', compiler),
  ...each('MarkupCompilePass1 MarkupCompilePass2', { except: ['References'], also: compileMarkup }),
  // The project that this task builds is in the log, with all that the project reads.
  ['GenerateTemporaryTargetAssembly', { reads: 'names' }],
  ['CreateCSharpManifestResourceName', { reads: 'names', also: nameResources }],
  ['MSBuild', { reads: 'names', also: callProjects }],
  ['Hash', { reads: 'names', also: hash }],
  ['CreateAppHost', { except: ['IntermediateAssembly', 'AppHostDestinationPath'], also: createAppHost }],
  ['Copy', { reads: 'names', also: copy, unseen: copiesFolders }],
  [
    'CopyRefAssembly',
    { reads: 'names', also: (task, effects) => pair(task, effects, 'SourcePath', 'DestinationPath') },
  ],
  ['Delete', { reads: 'names', edits: ['Files'] }],
  ['RemoveDir', { reads: 'names', edits: ['Directories'] }],
  ['Move', { reads: 'names', edits: ['SourceFiles', 'DestinationFiles', 'DestinationFolder'] }],
  ['Touch', { reads: 'names', edits: ['Files'] }],
  ['XmlPoke', { edits: ['XmlInputPath'] }],
  ['MakeDir', { reads: 'names', also: (task, effects) => addAll(effects.directories, pathsOf(task, 'Directories')) }],
  ['ReadLinesFromFile', { also: (task, effects) => addAll(effects.lookups, pathsOf(task, 'File')) }],
  ['WriteLinesToFile', { reads: 'names', writes: ['File'], also: writeLines }],
  ['WriteCodeFragment', { reads: 'names', also: writeCode }],
  // This task loads references only for resources of custom types, which MSBuild on .NET does not build.
  [
    'GenerateResource',
    { writes: ['OutputResources', 'StronglyTypedFileName'], except: ['References'], also: generateResources },
  ],
  ['GenerateDepsFile', { reads: 'identity', except: ['DepsFilePath', 'AssemblySatelliteAssemblies'], also: writeDeps }],
  ['GenerateRuntimeConfigurationFiles', { writes: ['RuntimeConfigPath', 'RuntimeConfigDevPath'] }],
  ['ResolveAssemblyReference', { reads: 'identity', except: ['CandidateAssemblyFiles'], also: resolveReferences }],
  ['GetUntrackedFiles', { reads: 'names', also: embedIgnoredSources }],
  ['LocateRepository', { reads: 'names', also: readRepository }],
  [
    'GetPackOutputItemsTask',
    { reads: 'names', also: (task, effects) => addAll(effects.announced, pathsOf(task, 'OutputPackItems')) },
  ],
  ['PackTask', { also: pack, unseen: packsByNuspec }],
  ['GenerateStaticWebAssetsManifest', { also: (task, effects) => addAll(effects.webAssets, pathsOf(task, 'Assets')) }],
]);

function callProjects(task: TaskRun, effects: Effects): void {
  const projects = pathsOf(task, 'Projects');
  // A project that is passed over for being missing will be built once it is there.
  if (isTrue(task, 'SkipNonexistentProjects')) addAll(effects.soughtProjects, projects);
  if (rootOf(task.file) !== 'dotnet') effects.buildWaits += isTrue(task, 'BuildInParallel') ? 1 : projects.length;
}

function copy(task: TaskRun, effects: Effects): void {
  const [folder] = pathsOf(task, 'DestinationFolder');
  if (folder === undefined) pair(task, effects, 'SourceFiles', 'DestinationFiles');
  else
    for (const from of pathsOf(task, 'SourceFiles'))
      effects.copies.push({ from, to: posix.join(folder, posix.basename(from)) });
}

function copiesFolders(task: TaskRun): string | undefined {
  return task.inputs.has('SourceFolders') ? `${describeCall(task)} copies whole folders` : undefined;
}

function pair(task: TaskRun, effects: Effects, sources: string, destinations: string): void {
  const targets = pathsOf(task, destinations);
  for (const [index, from] of pathsOf(task, sources).entries()) {
    const to = targets[index];
    if (to !== undefined) effects.copies.push({ from, to });
  }
}

/** A resource is named for the first class in the source that it depends on, which by convention has its own name. */
function nameResources(task: TaskRun, effects: Effects): void {
  for (const { spec, metadata } of task.inputs.get('ResourceFiles') ?? []) {
    const { dir, name } = posix.parse(withSlashes(spec));
    const given = Object.entries(metadata).find(([key]) => key.toLowerCase() === 'dependentupon')?.[1];
    for (const source of [given ?? [], `${name}.cs`, `${posix.parse(name).name}.cs`].flat())
      effects.readByOthers.add(task.locate(posix.join(dir, withSlashes(source))));
  }
}

function hash(task: TaskRun, effects: Effects): void {
  const items = textsOf(task, 'ItemsToHash');
  const [result = ''] = textsOf(task, 'HashResult');
  const { target } = task;
  if (REPEATED_HASHES.includes(target) || items.some((item) => /[0-9a-f]{40}/.test(item)))
    effects.hashes.push({ target, items, ignoresCase: isTrue(task, 'IgnoreCase'), result });
}

/** A Windows apphost takes its icon and version from the assembly; any other apphost, only the name. */
function createAppHost(task: TaskRun, effects: Effects): void {
  const assemblies = pathsOf(task, 'IntermediateAssembly');
  const apphosts = pathsOf(task, 'AppHostDestinationPath');
  addAll(effects.reads.bytes, [...assemblies, ...apphosts]);
  const [[path], [assembly]] = [apphosts, assemblies];
  if (path && assembly && textsOf(task, 'AppHostSourcePath').some((source) => /\.exe$/i.test(source)))
    effects.apphosts.push({ path, assembly });
}

/** The web SDK looks for scripts among all of a project's items, and the apphost is one of those items. */
export function passesOver(task: TaskRun, path: string, { apphosts }: Effects): boolean {
  const seeksScripts =
    task.name === 'DefineStaticWebAssets' && textsOf(task, 'RelativePathPattern')[0]?.endsWith('.js');
  return Boolean(seeksScripts) && apphosts.some((apphost) => apphost.path === path);
}

/** A recipe accounts for what satellite assemblies take from the main one. */
function readAttributes(task: TaskRun, effects: Effects): void {
  const assemblies = pathsOf(task, 'PathToTemplateFile');
  addAll(effects.reads.bytes, assemblies);
  if (!isSdkTarget(task, '_GetAssemblyInfoFromTemplateFile')) addAll(effects.readByOthers, assemblies);
}

function isSdkTarget({ target, file }: TaskRun, name: string): boolean {
  return target === name && rootOf(file) === 'dotnet';
}

/** Of the project's own satellite assemblies the task takes only the names. */
function writeDeps(task: TaskRun, effects: Effects): void {
  for (const path of pathsOf(task, 'DepsFilePath')) {
    effects.writes.add(path);
    effects.depsFiles.add(path);
  }
}

function resolveConflicts(task: TaskRun, effects: Effects): void {
  const paths = ['References', 'ReferenceCopyLocalPaths', 'OtherRuntimeItems'].flatMap((name) => pathsOf(task, name));
  const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1).toLowerCase();
  const built = new Set(paths.filter((path) => !isInstalledFile(path)).map(nameOf));
  if (built.size === 0) return;
  for (const name of paths.filter(isInstalledFile).map(nameOf)) if (built.has(name)) effects.contested.add(name);
}

function writeLines(task: TaskRun, effects: Effects): void {
  if (!isTrue(task, 'Overwrite')) for (const path of pathsOf(task, 'File')) effects.edits.set(path, describeCall(task));
}

/** The file's name starts from `OutputDirectory`, and is random if none is given. */
function writeCode(task: TaskRun, effects: Effects): void {
  const [folder = '.'] = textsOf(task, 'OutputDirectory');
  const file = task.inputs.get('OutputFile')?.[0]?.spec;
  if (file === undefined) effects.writtenFolders.add(task.locate(folder));
  else addWrite(effects, task.locate(isAbsolute(withSlashes(file)) ? file : `${folder}/${file}`));
}

function generateResources(task: TaskRun, effects: Effects): void {
  if (!task.inputs.has('OutputResources'))
    for (const source of pathsOf(task, 'Sources')) addWrite(effects, withExtension(source, '.resources'));
}

function readRepository(_: TaskRun, effects: Effects): void {
  effects.readsRepository = true;
}

function embedIgnoredSources(_: TaskRun, effects: Effects): void {
  effects.embedsIgnoredSources = true;
}

function pack(task: TaskRun, effects: Effects): void {
  addAll(effects.readPatterns, pathsOf(task, 'PackageFiles'));
  addAll(effects.packedInto, pathsOf(task, 'PackageOutputPath'));
  // Such an item names the assembly in obj, and it is the one in bin that is packed.
  for (const item of ['BuildOutputInPackage', 'TargetPathsToSymbols'].flatMap((name) => task.inputs.get(name) ?? [])) {
    const path = metadataOf(item, 'finaloutputpath');
    if (path) effects.reads.bytes.add(task.locate(path));
  }
}

function packsByNuspec(task: TaskRun): string | undefined {
  return task.inputs.has('NuspecFile') ? 'it packs the files that a .nuspec names' : undefined;
}

/** Shares the names of the runtime's assemblies, since every project refers to the same ones. */
const assemblyNames = new Map<string, string>();

function compile(task: TaskRun, effects: Effects): void {
  for (const path of pathsOf(task, 'References')) {
    if (/\/microsoft\.netcore\.app\.ref\//i.test(path))
      effects.runtimeAssemblies.add(memo(assemblyNames, path, () => posix.basename(path, '.dll')));
    else if (!isInstalledFile(path)) effects.reads.api.add(path);
  }
  addAll(effects.loaded, pathsOf(task, 'Analyzers'));
  addAll(effects.readLists, pathsOf(task, 'ResponseFiles'));
  addAll(
    effects.searchedFolders,
    ['AdditionalLibPaths', 'ReferencePath']
      .flatMap((name) => textsOf(task, name).flatMap(pathsInText))
      .map(task.locate),
  );
  effects.compilerWarnings.push(...task.diagnostics);
  const named = COMPILER_OUTPUTS.flatMap((name) =>
    textsOf(task, name).map((text) => task.locate(fileIn(text, name, task))),
  );
  addAll(effects.writes, named);
  const hasPdb = !/^(embedded|none)$/i.test(textsOf(task, 'DebugType')[0] ?? 'none') && !task.inputs.has('PdbFile');
  effects.compilations.push({
    outputs: [
      ...named,
      ...(hasPdb ? pathsOf(task, 'OutputAssembly') : []).map((path) => path.replace(/\.\w+$/, '.pdb')),
    ],
    commandLine: task.commandLine,
    otherInputs: ['Resources', 'AdditionalFiles'].flatMap((parameter) => pathsOf(task, parameter)),
    onlyEmbedded: onlyEmbeddedBy(task),
    unrepeatable: whyUnrepeatable(task),
    shared: isTrue(task, 'UseSharedCompilation'),
    assembly: pathsOf(task, 'OutputAssembly')[0],
    isSatellite: isSdkTarget(task, 'CoreGenerateSatelliteAssemblies'),
    hasWarnings: task.diagnostics.length > 0,
    sources: pathsOf(task, 'Sources'),
    sourceItems: textsOf(task, 'Sources'),
    namedTwice: [...task.inputs.keys()]
      .flatMap((name) => (name === 'Sources' ? [] : textsOf(task, name).filter((text) => /\.cs$/i.test(text))))
      .map(task.locate),
    mapped: textsOf(task, 'PathMap').flatMap((map) =>
      [...map.matchAll(/(?:^|,)\s*([^=,]+)=/g)].map(([, from = '']) => task.locate(from)),
    ),
    deterministic: isTrue(task, 'Deterministic'),
    writesDocumentation: task.inputs.has('DocumentationFile'),
  });
}

/** The file that the compiler writes for one of its parameters. */
function fileIn(text: string, parameter: string, { name }: TaskRun): string {
  const unquoted = text.replaceAll('"', '');
  // Options follow the path, as in `log.sarif,version=2.1`.
  if (parameter === 'ErrorLog') return unquoted.split(/[,;]/).find(Boolean) ?? unquoted;
  return parameter === 'PdbFile' && name !== 'Fsc' ? withExtension(unquoted, '.pdb') : unquoted;
}

function withExtension(path: string, extension: string): string {
  return path.replace(/(\.[^./\\]*)?$/, extension);
}

/** WPF's markup compiler is given its references' implementations, but uses only their APIs, as the C# compiler does. */
function compileMarkup(_: TaskRun, effects: Effects): void {
  effects.compilesMarkup = true;
}

function whyUnrepeatable(task: TaskRun): string | undefined {
  if (task.name !== 'Csc') return 'it does not use the C# compiler';
  if (!isTrue(task, 'Deterministic')) return 'Deterministic is not true';
  const parameter = ['GeneratedFilesOutputPath', 'EnvironmentVariables', 'ResponseFiles', 'SharedCompilationId'].find(
    (name) => task.inputs.has(name),
  );
  if (parameter) return `its Csc task is given ${parameter}`;
  return isTrue(task, 'SkipCompilerExecution') ? 'SkipCompilerExecution is true' : undefined;
}

function onlyEmbeddedBy(task: TaskRun): string[] {
  const embedded = pathsOf(task, 'Resources');
  if (embedded.length === 0) return [];
  const others = new Set([...task.inputs.keys()].flatMap((name) => (name === 'Resources' ? [] : pathsOf(task, name))));
  return embedded.filter((path) => !others.has(path));
}

/** A loose assembly brings along what lies beside it, and one that is missing may appear. */
function resolveReferences(task: TaskRun, effects: Effects): void {
  for (const { spec, metadata } of task.inputs.get('Assemblies') ?? []) {
    const written = metadata.HintPath ?? (/\.(dll|exe|winmd)$/i.test(spec) ? spec : undefined);
    const path = written && task.locate(written);
    if (!path || isInstalledFile(path)) continue;
    effects.lookups.add(path);
    effects.searchedFolders.add(posix.dirname(path));
  }
  for (const text of textsOf(task, 'SearchPaths'))
    if (!text.startsWith('{')) effects.searchedFolders.add(task.locate(text));
  for (const name of ['ResolvedFiles', 'ResolvedDependencyFiles']) addAll(effects.reads.identity, pathsOf(task, name));
}
