// What a test run is told to do besides running tests. It can be told in an argument, a property, a variable, its run
// settings or the repository's MSBuild files, so all of those are searched as text. A false find costs only a hit.

import { posix } from 'node:path';
import { TEST_TARGET } from '../../dotnet/test-names.js';
import type { Observer } from '../../inputs/observer.js';
import { identifiesTheRun } from '../../inputs/run-variables.js';
import type { ProjectRecord, TestTarget } from '../../model/records.js';
import { isFile } from '../../workspace/files.js';
import { resolvePath } from '../../workspace/roots.js';
import type { Setup } from '../setup/setup.js';
import { hasFilter, valueOfArgument, valuesOf } from './arguments.js';
import type { TestRun } from './runs.js';

export const MERGES_WITH = "with MergeWith, one project's coverage file holds another's results";

const MERGE_WITH = /<MergeWith\b[^>/]*>\s*[^<\s]|Merge-?With[= ]/i;
/** VSTest merges what this collector gathers from each project, when the last has ended. */
const MERGED_BY_VSTEST = /(^|["=;>])Code Coverage\b|datacollector:\/\/Microsoft\/CodeCoverage|ReportMerging/im;
const COLLECTS = /^--(collect|cover(age|let))|Collect-?Coverage[=: ]+true|<DataCollector\b|AltCover=true/im;
const COLLECTS_IN_MSBUILD = /<VSTestCollect>|--cover(age|let)/i;
const COVERLETS_COLLECTOR = /^XPlat Code Coverage(;|$)|friendlyName\s*=\s*["']XPlat Code Coverage["']/i;
/** Another tool, or a place for a collector's settings that futd does not read. */
const BEYOND_COVERLET =
  /--cover(age|let)|AltCover=true|VSTest(Collect|CLIRunSettings|Setting)\b|RunSettingsFilePath=|^@|DataCollector\.[\w.]*friendlyName/im;
const MAY_DUMP = /blame-?crash|--(crash|hang)dump|"(crash|hang)dump"|<CollectDump\b|DbgEnableMiniDump=1/i;
const DUMPS_ON_HANG = /blame-?hang|CollectDumpOnTestSessionHang/i;
const NO_DUMP_ON_HANG = /(hang-?dump-?type|DumpType)\W+none/i;
const OTHER_FILTER =
  /VSTestTestCaseFilter|<Where>|^@|TestingPlatformCommandLineArguments.*filter|"[\w-]*filter[\w-]*"\s*:/im;
const NAMES_LOGGER = /VSTestLogger|(^|["=:])trx\b|^--blame|^@/im;
/** With one of these variables, a profiler or a coverage tool that encloses the call sees its processes. */
const ENCLOSING_TOOL =
  /^((CORECLR|COR|DOTNET)_ENABLE_PROFILING=1|(DOTNET_(STARTUP_HOOKS|DiagnosticPorts)|CODE_COVERAGE_\w+)=.)/i;

/** `formats` are those that the collector is asked for. */
export interface Coverlet {
  tool: 'collector' | 'msbuild';
  formats: string[];
}

export class RunSettings {
  private readonly variables: string[];
  /** Of the run itself, and of the MSBuild files that its project imports. */
  private readonly text: string;
  private readonly msbuildText: string;
  private readonly settingsXml: string;

  constructor(
    private readonly run: TestRun,
    private readonly args: readonly string[],
    { settings, switches }: Pick<Setup, 'settings' | 'switches'>,
    observer: Observer,
  ) {
    const { record, target } = run;
    const textOf = (path: string): string => (observer.textOf(path) ?? '').replace(/<!--.*?-->/gs, '');
    const configs = ['testconfig.json', `${posix.parse(target.assembly).name}.testconfig.json`].map((name) =>
      posix.join(posix.dirname(target.assembly), name),
    );
    this.variables = Object.entries(settings.environment)
      // A workflow or a commit may be called anything.
      .filter(([name]) => !identifiesTheRun(name.toUpperCase()))
      .map(([name, value = '']) => `${name}=${value}`);
    this.msbuildText = msbuildFilesOf(record).map(textOf).join('\n');
    const files = [...settingsFilesOf(target, args, observer), ...configs];
    this.settingsXml = files.map(textOf).find((text) => text.includes('<RunSettings')) ?? '';
    this.text = [...args, args.join(' '), ...switches, ...this.variables, ...files.map(textOf)].join('\n');
  }

  /** A dump is taken through ptrace, which strace holds. */
  get mayDump(): boolean {
    const text = `${this.text}\n${this.msbuildText}`;
    return MAY_DUMP.test(text) || (DUMPS_ON_HANG.test(text) && !NO_DUMP_ON_HANG.test(text));
  }

  /** A coverage report names every line of a library, whether it ran or not. */
  get mayCollectCoverage(): boolean {
    return this.run.target.collectsCoverage || COLLECTS.test(this.text) || COLLECTS_IN_MSBUILD.test(this.msbuildText);
  }

  /** How coverlet is run, if it alone collects anything, and by one of the two means that take hits from futd. */
  get coverlet(): Coverlet | undefined {
    const { record, target } = this.run;
    const has = (name: string): boolean => record.packages.some((each) => each.toLowerCase().startsWith(`${name}/`));
    const given = valuesOf('--collect', this.args);
    const declared = this.settingsXml.match(/<DataCollector\s[^>]*?(\/>|>.*?<\/DataCollector>)/gs) ?? [];
    const collectors = [...given, ...declared];
    const isOther = (each: string): boolean => !COVERLETS_COLLECTOR.test(each) || /enabled\s*=\s*.false/i.test(each);
    if (collectors.some(isOther) || BEYOND_COVERLET.test(`${this.text}\n${this.msbuildText}`)) return undefined;
    if (target.collectsCoverage)
      return collectors.length === 0 && has('coverlet.msbuild') ? { tool: 'msbuild', formats: [] } : undefined;
    if (collectors.length === 0 || !has('coverlet.collector')) return undefined;
    // Each of these overrules those before it.
    const lists = [
      ...declared.map((each) => /<Format>([^<]*)/.exec(each)),
      ...given.map((each) => /;Format=([^;]*)/.exec(each)),
      ...this.args.map((each) => /\.Configuration\.Format=(.*)/.exec(each)),
    ];
    const formats = lists.findLast(Boolean)?.[1]?.toLowerCase().match(/\w+/g);
    return { tool: 'collector', formats: formats ?? ['cobertura'] };
  }

  /** A filter that `--filter` would replace, or that the runner would prefer to it. */
  get hasOtherFilter(): boolean {
    const afterDashes = this.args.includes('--') ? this.args.slice(this.args.indexOf('--')) : [];
    return OTHER_FILTER.test(`${this.text}\n${this.msbuildText}`) || hasFilter(afterDashes);
  }

  /** A `--logger` replaces those that MSBuild names, and a TRX logger copies what collectors attach. */
  get mayAddTrx(): boolean {
    return !NAMES_LOGGER.test(`${this.text}\n${this.msbuildText}`) && this.coverlet?.tool !== 'collector';
  }

  /** A target of the repository's that runs with the tests. */
  get hookedTarget(): string | undefined {
    return hookedTargetsIn(this.msbuildText)[0]?.name;
  }

  /** Why the tests must run each time, whatever futd.json says. */
  get whyAlwaysRun(): string | undefined {
    const [name] = this.variables.find((each) => ENCLOSING_TOOL.test(each))?.split('=') ?? [];
    if (name) return `${name} is set, so a profiler or a coverage tool may be waiting to see them run`;
    return this.mergesWith ? MERGES_WITH : undefined;
  }

  /** Why the results of this run and the call's others must be made by one `dotnet test`. */
  whyMerged(runs: number): string | undefined {
    if (this.mergesWith) return MERGES_WITH;
    const collects = MERGED_BY_VSTEST.test(this.text) || /<VSTestCollect>Code Coverage/i.test(this.msbuildText);
    return collects && runs > 1 ? "dotnet merges each project's Code Coverage into one file" : undefined;
  }

  private get mergesWith(): boolean {
    // A property that the build did not see may turn coverlet on.
    const mayCollect = this.run.target.collectsCoverage || this.args.some((word) => word.startsWith('-p:'));
    return MERGE_WITH.test(this.text) || (mayCollect && MERGE_WITH.test(this.msbuildText));
  }
}

/** The repository's own files among those that evaluating the project reads. */
export function msbuildFilesOf({ inputs }: ProjectRecord): string[] {
  return inputs.msbuild.flatMap(([kind, name]) =>
    (kind === 'import' || kind === 'file') && !/\.nuget\.g\.\w+$/.test(name) ? name : [],
  );
}

/** The project's run settings, and each file that an argument names, less the runner's log. */
export function settingsFilesOf({ settingsFile }: TestTarget, args: readonly string[], observer: Observer): string[] {
  const { roots, directory } = observer.surroundings;
  const read = args.filter((_, index) => args[index - 1] !== '--diag');
  const named = read.map((word) => resolvePath(directory, valueOfArgument(word))).filter(isFile);
  return [...named.map((path) => roots.store(path)), ...(settingsFile ? [settingsFile] : [])];
}

/** The targets that run with the tests: first those that hook the runner's, and then any that one of them names. */
export function hookedTargetsIn(msbuildText: string): { name: string; text: string }[] {
  const targets = [...msbuildText.matchAll(/(<Target\s[^>]*>)(?:(?<!\/>).*?<\/Target>)?/gs)].map(
    ([text, tag = '']) => ({
      name: /\bName\s*=\s*["']([^"']*)/.exec(tag)?.[1] ?? '',
      hooks: [...tag.matchAll(/\b(?:Name|BeforeTargets|AfterTargets)\s*=\s*["']([^"']*)/g)].flatMap(([, list = '']) =>
        list.split(';').map((name) => name.trim()),
      ),
      text,
    }),
  );
  const hooked = new Set(targets.filter(({ hooks }) => hooks.some((name) => TEST_TARGET.test(name))));
  for (const { name, text } of hooked) {
    const words = new Set(text.toLowerCase().split(/[\s"';]+/));
    for (const other of targets)
      if (words.has(other.name.toLowerCase()) || other.hooks.some((each) => each.toLowerCase() === name.toLowerCase()))
        hooked.add(other);
  }
  return [...hooked];
}
