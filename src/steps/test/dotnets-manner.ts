import { dirname, join, posix } from 'node:path';
import { choosesPlatform, isAfterSdk10 } from '../../dotnet/global-json.js';
import { Refusal } from '../../model/reasons.js';
import { resolvePath } from '../../workspace/roots.js';
import type { Session } from '../session.js';
import { type TestRunner, withLogIn } from './arguments.js';
import { selecting } from './groups/filters.js';
import type { Manner, TestCommand } from './manner.js';
import { NO_TESTS_STATUS } from './manner.js';
import { deliver, deliverLogs, LOGS, relocated } from './result-files.js';
import { RunSettings } from './run-settings.js';
import type { TestRun } from './runs.js';
import { propertiesFor, testRuns } from './runs.js';
import type { TestSettings } from './settings.js';

const OWN_REPORT = 'futd-times.trx';
const logsOf = ({ results }: TestRun): string => join(results, LOGS);

/** A wrapped `dotnet test`: the runner and its arguments are the user's, and results land where dotnet puts them. */
export class DotnetsManner implements Manner {
  readonly showsDotnetsLines = true;
  readonly keyedArguments: string[];
  readonly needsSomeTest: boolean;
  private readonly resultsDirectory: string | undefined;

  constructor(
    private readonly session: Session,
    private readonly settings: TestSettings,
    private readonly framework: string | undefined,
    private readonly builds: boolean,
  ) {
    this.needsSomeTest = choosesPlatform(session.setup) && isAfterSdk10(session.setup.sdk);
    const given = settings.resultsDirectory;
    this.resultsDirectory = given && resolvePath(session.setup.settings.directory, given);
    this.keyedArguments = ['dotnet test', String(given !== undefined), ...settings.arguments];
  }

  runs(): TestRun[] | Refusal {
    const { session, framework } = this;
    // The build does not know of a property that only the tests are given.
    const collects = this.settings.arguments.some((word) => /^-p:CollectCoverage=true$/i.test(word));
    const all = testRuns(session, { arguments: [] });
    const runs = all
      .filter(({ target }) => !framework || target.framework.toLowerCase() === framework.toLowerCase())
      .map(({ record, target }) => ({
        record,
        target: { ...target, collectsCoverage: target.collectsCoverage || collects },
        results: session.scratch.folder(),
      }));
    if (all.length === 0) return new Refusal('futd knows of no test project in it');
    const lacking = all.find(({ record }) => !runs.some((run) => run.record === record));
    if (lacking) return new Refusal(`${lacking.record.project} has no tests for that framework`);
    const { observer } = session.look();
    const merged = runs.map((run) =>
      new RunSettings(run, this.settings.arguments, session.setup, observer).whyMerged(runs.length),
    );
    const why = merged.find(Boolean);
    return why ? new Refusal(why) : runs;
  }

  runnerOf({ target }: TestRun): TestRunner | undefined {
    if (choosesPlatform(this.session.setup)) return 'platform';
    return target.prefersPlatform ? undefined : 'vstest';
  }

  commandFor(run: TestRun, wantsTimes: boolean): TestCommand {
    const { setup, roots } = this.session;
    const { directory } = setup.settings;
    const project = roots.locate(run.record.project);
    const runner = this.runnerOf(run);
    const { observer } = this.session.look();
    const mayAddReport = (): boolean => new RunSettings(run, this.settings.arguments, setup, observer).mayAddTrx;
    const ownReport = wantsTimes && runner === 'vstest' && mayAddReport() ? join(run.results, OWN_REPORT) : undefined;
    const given = withLogIn(logsOf(run), this.settings.arguments).args;
    const args = [
      'test',
      ...(choosesPlatform(setup) ? ['--project', project] : [project, '-tl:off']),
      ...['--no-build', '--framework', run.target.framework, ...propertiesFor(run, this.session)],
      ...(this.resultsDirectory || run.mergeWith ? ['--results-directory', run.results] : []),
      ...(ownReport ? ['--logger', `trx;LogFileName=${ownReport}`] : []),
      ...(runner ? selecting(run, runner, given) : given),
    ];
    const emptiness: TestCommand['emptiness'] = (status) =>
      status === NO_TESTS_STATUS ? { accepted: true } : undefined;
    return { args, directory, ownReport, emptiness: this.needsSomeTest || run.group ? emptiness : undefined };
  }

  sharedFolders({ record, target }: TestRun): string[] {
    return [record.project, target.assembly].map((path) => posix.join(posix.dirname(path), 'TestResults'));
  }

  /** With `--no-build`, dotnet alone decides which assembly it tests. */
  whyOtherAssembly({ target }: TestRun, lines: readonly string[]): string | undefined {
    const folder = dirname(this.session.roots.locate(target.assembly)).toLowerCase();
    const isKnown = this.builds || lines.some((line) => line.toLowerCase().includes(folder));
    return isKnown ? undefined : 'dotnet did not name the assembly that was built';
  }

  deliver(run: TestRun, printed: string[]): { paths: string[]; lines: string[] } {
    let [paths, lines] = [[] as string[], printed];
    const move = (how: typeof deliver, from: string, to: string): void => {
      const moved = how(from, to);
      paths = [...paths, ...moved.values()];
      lines = lines.map((line) => relocated(line, from, to, moved));
    };
    const { folder } = withLogIn(logsOf(run), this.settings.arguments);
    if (folder) move(deliverLogs, logsOf(run), resolvePath(this.session.setup.settings.directory, folder));
    if (this.resultsDirectory) move(deliver, run.results, this.resultsDirectory);
    return { paths, lines };
  }
}
