import { passOn } from '../../call/pass-on.js';
import { GRAPH_SWITCH } from '../../dotnet/arguments.js';
import { choosesPlatform, readGlobalJson } from '../../dotnet/global-json.js';
import type { ProjectResult } from '../../model/report.js';
import type { RunResult } from '../build/build.js';
import { resultsDirectoryOf } from './runs.js';
import type { TestSettings } from './settings.js';
import { runsEveryTest } from './settings.js';

/** Has dotnet run every test, since the build left no record of `unknown`. It cannot run a part of them. */
export async function testPlainly(
  { session, report }: RunResult,
  tests: TestSettings,
  unknown: ProjectResult,
): Promise<RunResult> {
  const { setup, emit, signal } = session;
  const { solution, settings, sdk, args, startedAt } = setup;
  if (!runsEveryTest(tests, {}) || tests.plan !== undefined || args.unsupported) {
    const error = `The tests were not run, since the build of ${unknown.path} could not be recorded. Use dotnet test.`;
    return { session, report: { ...report, success: false, error } };
  }
  const why = report.passedOn ?? (unknown.notSaved ?? unknown.reason).detail;
  const forBuild = args.build.filter((word) => !GRAPH_SWITCH.test(word));
  const isPlatform = choosesPlatform(readGlobalJson(settings.directory), sdk);
  const target = isPlatform
    ? [solution.file ? '--solution' : '--project', solution.entry]
    : [solution.entry, '--logger', 'trx'];
  const output = ['--results-directory', resultsDirectoryOf(setup, tests)];
  const given = [...target, '--no-build', ...forBuild, ...output, ...tests.arguments];
  const { success } = await passOn(['test', ...given], why, settings, emit, signal);
  return { session, report: { ...report, success, passedOn: why, milliseconds: Date.now() - startedAt.getTime() } };
}
