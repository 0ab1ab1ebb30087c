import { writeFileSync } from 'node:fs';
import { basename, dirname, extname, join, posix, sep } from 'node:path';
import { classifyArguments } from '../../dotnet/arguments.js';
import {
  choosesPlatform,
  type GlobalJson,
  offersPlatform,
  PLATFORM,
  readGlobalJson,
} from '../../dotnet/global-json.js';
import { escapeForMSBuild } from '../../dotnet/xml.js';
import { isFile } from '../../workspace/files.js';
import { resolvePath } from '../../workspace/roots.js';
import type { Session } from '../session.js';
import { argumentsFor, assignmentsIn, splitOffVariables, type TestRunner, valueOfArgument } from './arguments.js';
import type { TestRun } from './runs.js';

export interface TestCommand {
  runner: TestRunner;
  args: string[];
  directory: string;
  /** Options that only the other runner takes. */
  leftOut: string[];
  /** Set for it besides the user's own. */
  variables?: Record<string, string>;
  /** Its exit status tells a run with no tests. MSBuild's does not. */
  saysWhenEmpty?: boolean;
  /** futd told it to succeed with no test, where dotnet test would fail, so as to tell that from other failures. */
  ignoresEmpty?: boolean;
}

/** Microsoft.Testing.Platform's exit status for a run with no tests. */
export const NO_TESTS = 8;

/** The `dotnet test` that runs one job, through the runner that the user's own `dotnet test` would use, if that works. */
export function testCommand(
  job: TestRun,
  given: readonly string[],
  session: Pick<Session, 'setup' | 'roots' | 'scratch'>,
): TestCommand {
  const { sdk, settings } = session.setup;
  const { record, target, results } = job;
  const ships = (name: string): boolean =>
    record.outputs.some(({ path }) => path === posix.join(posix.dirname(target.assembly), name));
  const isModern = offersPlatform(sdk);
  const globalJson = readGlobalJson(settings.directory);
  const userChosePlatform = choosesPlatform(globalJson, sdk);
  // On those SDKs, version 2 of the platform refuses to run under VSTest.
  const refusesVSTest = isModern && !record.packages.some((name) => name.startsWith(`${PLATFORM}/1.`));
  const hasVSTest = record.packages.some((name) => name.toLowerCase().startsWith('microsoft.net.test.sdk/'));
  const runner =
    target.platform && (userChosePlatform || target.prefersPlatform || refusesVSTest || !hasVSTest)
      ? 'platform'
      : 'vstest';

  const sameChoice = !isModern || userChosePlatform === (runner === 'platform');
  const directory = sameChoice ? settings.directory : folderChoosing(runner, globalJson, session.scratch.folder());
  const { taken, leftOut } = argumentsFor(runner, given);
  const own = sameChoice ? taken : taken.map((word) => withFullPath(word, settings.directory));
  const project = session.roots.locate(record.project);
  const common = ['--no-build', '--framework', target.framework, ...propertiesFor(job, session)];
  const output = ['--results-directory', results];

  if (runner === 'vstest') {
    const logger = own.some((word) => /^trx(;|$)/i.test(valueOfArgument(word))) ? [] : ['--logger', 'trx'];
    return {
      runner,
      directory,
      leftOut,
      args: ['test', project, '-nologo', '-tl:off', ...common, ...output, ...logger, ...own],
    };
  }
  const reporters = [
    ...(ships('Microsoft.Testing.Extensions.TrxReport.dll') ? ['--report-trx'] : []),
    ...(ships('xunit.v3.core.dll') ? ['--report-xunit-trx'] : []),
  ];
  const rest = [...output, ...(reporters.some((each) => own.includes(each)) ? [] : reporters.slice(0, 1)), ...own];
  const bridge = ['-p:TestingPlatformDotnetTestSupport=true', '-p:TestingPlatformCaptureOutput=false', '-tl:off', '--'];
  const { variables, others } = splitOffVariables(rest);
  const args = isModern
    ? ['test', '--project', project, ...common, '--no-progress', '--no-ansi', ...rest]
    : ['test', project, ...common, ...variables, ...bridge, '--ignore-exit-code', String(NO_TESTS), ...others];
  // SDK 10.0.100 takes --environment, but does not hand it on to the platform.
  return {
    runner,
    directory,
    leftOut,
    args,
    variables: assignmentsIn(variables),
    saysWhenEmpty: isModern,
    ignoresEmpty: !isModern,
  };
}

/** Outside its solution a project must be told what the solution told it, or it looks for other outputs. */
export function propertiesFor({ target }: TestRun, { setup, roots }: Pick<Session, 'setup' | 'roots'>): string[] {
  const { file } = setup.solution;
  const solution = file && {
    SolutionDir: dirname(file) + sep,
    SolutionPath: file,
    SolutionName: basename(file, extname(file)),
    SolutionFileName: basename(file),
    SolutionExt: extname(file),
  };
  const known = Object.entries({ ...solution, ...target.properties });
  const isKnown = (name: string): boolean =>
    [...known, ['TargetFramework']].some(([each]) => each?.toLowerCase() === name.toLowerCase());
  return [
    ...classifyArguments(setup.switches).properties.filter(([name]) => !isKnown(name)),
    ...known.map(([name, value]) => [name, escapeForMSBuild(roots.unmask(value))]),
  ].map(([name, value]) => `-p:${name}=${value}`);
}

/** `dotnet test` takes its runner from the `global.json` above the folder that it starts in. */
function folderChoosing(runner: TestRunner, { sdk }: GlobalJson, folder: string): string {
  writeFileSync(
    join(folder, 'global.json'),
    JSON.stringify({ sdk, test: { runner: runner === 'platform' ? PLATFORM : 'VSTest' } }),
  );
  return folder;
}

function withFullPath(word: string, directory: string): string {
  const value = valueOfArgument(word);
  const path = resolvePath(directory, value);
  return isFile(path) ? word.slice(0, word.length - value.length) + path : word;
}
