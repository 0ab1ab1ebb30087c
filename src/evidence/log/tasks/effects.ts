import type { Item } from '../../../dotnet/binlog/events.js';
import type { Diagnostic } from '../../../model/records.js';
import type { Footprint } from '../../trace/footprint.js';

/** Where and when a task ran, by the log's clock. */
interface Slot {
  node: number;
  startedAt: number;
  endedAt: number;
  /** Another task that was running on the same node. */
  overlaps?: string | undefined;
}

/** One run of a task, as the log tells it. */
export interface TaskRun extends Slot {
  /** The task's name without its namespace. */
  name: string;
  target: string;
  /** The MSBuild file that holds the call, and the assembly that holds the task: stored paths. */
  file: string;
  assembly: string | undefined;
  inputs: ReadonlyMap<string, readonly Item[]>;
  outputs: ReadonlyMap<string, readonly Item[]>;
  commandLine?: string;
  diagnostics: Diagnostic[];
  /** The stored path that a parameter's text names, taken from the project's folder. */
  locate: (text: string) => string;
}

/** How much of a file matters: what a compiler references, an assembly's identity, or every byte. */
export type ReadDepth = 'api' | 'identity' | 'bytes';

export type VersioningTool = 'MinVer' | 'Nerdbank.GitVersioning' | 'GitVersion';

/** What the tasks of one project read and wrote. All paths are stored paths, and may name nothing. */
export class Effects {
  readonly reads: Record<ReadDepth, Set<string>> = { api: new Set(), identity: new Set(), bytes: new Set() };
  /** Reads that count even when the file is missing. */
  readonly lookups = new Set<string>();
  /** Projects that are built only if they exist. */
  readonly soughtProjects = new Set<string>();
  /** Paths that, if they are folders or hold wildcards, stand for every file that they match. */
  readonly readPatterns = new Set<string>();
  /** Folders whose files are found by name, such as those beside a loose assembly. */
  readonly searchedFolders = new Set<string>();
  /** Files looked for in a folder and all those above it. */
  readonly settingsFiles = new Set<string>();
  /** Analyzers and task assemblies: they load whatever lies beside them. */
  readonly loaded = new Set<string>();
  /** Lists, written by a task, of what it read and of what it wrote. */
  readonly readLists = new Set<string>();
  readonly writeLists = new Set<string>();
  /** Programs that a task starts from the PATH, and environment variables that it reads by itself. */
  readonly programs = new Set<string>();
  readonly variables = new Set<string>();
  readonly copies: { from: string; to: string }[] = [];
  /** The copies that `CopyToOutputDirectory` asks for. */
  readonly copiedItems = new Set<string>();
  readonly writes = new Set<string>();
  /** Files that a tracking log says were written, in this build or an earlier one. */
  readonly loggedWrites = new Set<string>();
  /** Files that targets say they wrote, whether or not they did. */
  readonly announced = new Set<string>();
  /** The folders that NuGet wrote packages in. */
  readonly packedInto = new Set<string>();
  readonly writtenFolders = new Set<string>();
  /** Changed in place, appended to or deleted, by the named task: safe only in the project's own build folders. */
  readonly edits = new Map<string, string>();
  /** Folders that the build made, which a hit makes too, even if they are empty. */
  readonly directories = new Set<string>();
  /** Names of the static web assets that the project hands on. */
  readonly webAssets = new Set<string>();
  /** Assemblies of the runtime that the compiler referenced, by name. */
  readonly runtimeAssemblies = new Set<string>();
  readonly compilations: Compilation[] = [];
  readonly compilerWarnings: Diagnostic[] = [];
  /** What any task but the compiler or a copy reads; takes only an assembly's identity from; and writes. */
  readonly readByOthers = new Set<string>();
  readonly identifiedByOthers = new Set<string>();
  readonly writtenByOthers = new Set<string>();
  /** The assemblies whose users a task looks for among the project's references. */
  readonly soughtAssemblies = new Set<string>();
  /** What `Hash` made of lists that may hold stamps or sources. */
  readonly hashes: HashRun[] = [];
  readonly versioningTools = new Set<VersioningTool>();
  /** The tasks through which the project asked those tools. */
  readonly versionTasks: TaskRun[] = [];
  /** Windows apphosts, each with the assembly that it took its resources from. */
  readonly apphosts: { path: string; assembly: string }[] = [];
  readonly depsFiles = new Set<string>();
  /** Names of files that both a project and a package offer, in lower case. Their versions decide between them. */
  readonly contested = new Set<string>();
  /** The runs of tasks whose work the log does not show. */
  readonly untrackedCalls: UntrackedCall[] = [];
  /** A task ran the project's code, or opened its references' implementations. */
  opensImplementations = false;
  /** A task other than the compiler turned its references' APIs into outputs. */
  compilesMarkup = false;
  /** Source Link asked a repository which sources it ignores, to embed them. */
  embedsIgnoredSources = false;
  /** A task asked git about the checkout. */
  readsRepository = false;
  /** A tool that hands its version to the CI system, for later workflow steps. */
  variablesSetBy: VersioningTool | undefined;
  /** Tracking logs say what the project's tools read and wrote. */
  hasTrackingLogs = false;
  /** How many times the project's own targets wait for projects to be built. */
  buildWaits = 0;

  /** Grows when a task changes another file, or may have. */
  get changes(): number {
    const { writes, writtenFolders, edits, untrackedCalls, compilations, copies } = this;
    return writes.size + writtenFolders.size + edits.size + untrackedCalls.length + compilations.length + copies.length;
  }
}

export interface UntrackedCall extends Slot {
  task: string;
  target: string;
  file: string;
  assembly: string | undefined;
  /** A clause about its project, such as "it runs the task Exec in target ...". */
  description: string;
  /** What the task was given, and what it gave back to MSBuild. They may hold secrets. */
  parameters: string[];
  answers: string[];
  answerMetadata: string[];
  /** Each word of the task's parameters, taken for a path. */
  paths: string[];
  /** In a watched run, what the task did, or why that is not known. */
  seen?: Footprint | string;
  /** Files that the same code read for other projects in its process, and may have remembered. Absolute. */
  sharedReads?: string[];
}

export interface HashRun {
  target: string;
  items: string[];
  ignoresCase: boolean;
  result: string;
}

export interface Compilation {
  assembly: string | undefined;
  /** The SDK compiles it from translated resources. */
  isSatellite: boolean;
  hasWarnings: boolean;
  sources: string[];
  /** The sources, as MSBuild spells them. */
  sourceItems: string[];
  /** The C# files that another parameter names, such as the one for embedded sources. */
  namedTwice: string[];
  /** The folders that the compiler mapped to other names. */
  mapped: string[];
  deterministic: boolean;
  writesDocumentation: boolean;
  /** Embedded files, and those for analyzers and generators. */
  otherInputs: string[];
  /** The embedded files that are nothing else to the compiler, and so are hidden from analyzers. */
  onlyEmbedded: string[];
  outputs: string[];
  commandLine: string | undefined;
  /** Why running the command again would not do all that the task did, or would write more than `outputs`. */
  unrepeatable: string | undefined;
  shared: boolean;
}

export interface TaskRule {
  /** How files named by parameters are read. The default is every byte; `names` uses the paths and opens no file. */
  reads?: ReadDepth | 'names';
  /** Parameters that name files the task writes whole, folders that it fills, and files that it alters. */
  writes?: string[];
  fills?: string[];
  edits?: string[];
  /** Parameters that are not taken for files to read, usually because `also` deals with them. */
  except?: string[];
  /** If the task's parameters make it do more than the rule shows, gives a clause that says what. */
  unseen?: (task: TaskRun) => string | undefined;
  /** The task is a compiler. */
  compiles?: boolean;
  /** Adds what the parameters do not show, such as a file that the task finds by itself. Applied last. */
  also?: (task: TaskRun, effects: Effects) => void;
}

export function textsOf(task: TaskRun, parameter: string): string[] {
  return (task.inputs.get(parameter) ?? task.outputs.get(parameter) ?? []).map(({ spec }) => spec).filter(Boolean);
}

export function pathsOf(task: TaskRun, parameter: string): string[] {
  return textsOf(task, parameter).map(task.locate);
}

export function isTrue(task: TaskRun, parameter: string): boolean {
  return textsOf(task, parameter)[0]?.toLowerCase() === 'true';
}

export function addAll<T>(set: Set<T>, values: Iterable<T>): void {
  for (const value of values) set.add(value);
}

/** A write by any task but the compiler. */
export function addWrite(effects: Effects, path: string): void {
  effects.writes.add(path);
  effects.writtenByOthers.add(path);
}

export function describeCall({ name, target, file }: TaskRun): string {
  return `the task ${name} in target ${target} (${file})`;
}
