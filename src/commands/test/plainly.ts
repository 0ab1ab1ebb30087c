import { choosesPlatform, readGlobalJson } from '../../dotnet/global-json.js';
import type { TestSettings } from '../../model/tests.js';
import type { RunResult } from '../build.js';
import { passOn } from '../pass-on.js';
import { resultsDirectoryOf } from './jobs.js';

/** After a build that was left to dotnet no record says which projects hold tests, so dotnet runs them all. */
export async function testPlainly({ session, report }: RunResult, tests: TestSettings): Promise<RunResult> {
  const { setup, emit, signal } = session;
  const { solution, settings, sdk, args, startedAt } = setup;
  const isPlatform = choosesPlatform(readGlobalJson(settings.directory), sdk);
  const target = isPlatform
    ? [solution.file ? '--solution' : '--project', solution.entry]
    : [solution.entry, '--logger', 'trx'];
  const output = ['--results-directory', resultsDirectoryOf(setup, tests)];
  const given = [...target, '--no-build', ...args.build, ...output, ...tests.arguments];
  const { success } = await passOn(['test', ...given], report.passedOn ?? '', settings, emit, signal);
  return { session, report: { ...report, success, milliseconds: Date.now() - startedAt.getTime() } };
}
