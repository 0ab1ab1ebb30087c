import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { endLike, runAttached } from '../dotnet/attached.js';
import { interruptionSignal } from '../job/interruption.js';
import { jobOf } from '../job/wrapped/environment.js';
import { wrap } from '../job/wrapped/wrap.js';
import type { Shard } from '../model/shard.js';
import { terminalOn } from '../report/terminal.js';
import { addCachingOptions, type BuildOptions, examples, settingsOf } from './options.js';
import { reportedFailure, saveReport } from './run-command.js';
import { shardOption } from './test-options.js';

const SHIM_SCRIPT = fileURLToPath(new URL('shim.js', import.meta.url));

export function addWrapCommand(program: Command): void {
  addCachingOptions(program.command('wrap'))
    .description('run a command whose calls of dotnet restore, build, test, publish and pack go through futd')
    .usage('[options] -- command [its arguments]')
    .argument('<command...>', 'a script or any other program')
    .addOption(shardOption())
    .addHelpText(
      'after',
      examples('futd wrap -- ./build.sh', 'futd wrap -- pwsh -File build.ps1', 'futd wrap -- dotnet cake'),
    )
    .action(async (command: string[], options: BuildOptions & { shard?: Shard }) => {
      const [name = '', ...args] = command;
      // Inside another job, the calls are that job's.
      if (jobOf(process.env) && !options.report) return endLike(await runAttached(name, args, process.env));
      // The command's own output may be read by another program.
      const terminal = terminalOn(process.stderr, { level: options.logLevel });
      const run = async (): ReturnType<typeof wrap> => {
        const { logLevel, shard } = options;
        const plan = { shimScript: SHIM_SCRIPT, settings: settingsOf(undefined, options, []), logLevel, shard };
        return wrap(command, plan, terminal.emit, interruptionSignal());
      };
      const { ending, report } = await run().catch(reportedFailure('wrap', options));
      terminal.closeJob(report);
      saveReport(report, options);
      endLike(ending);
    });
}
