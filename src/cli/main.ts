import { resolve } from 'node:path';
import { Command, CommanderError } from 'commander';
import packageFile from '../../package.json' with { type: 'json' };
import { prepareCommand } from '../call/plan.js';
import { interruptionSignal } from '../job/interruption.js';
import { hasCode, InterruptedError, messageOf, UsageError } from '../model/errors.js';
import type { Emit } from '../model/events.js';
import type { Report } from '../model/report.js';
import { diagnosisLines } from '../report/diagnosis.js';
import { explanationOf } from '../report/explanation.js';
import { plainLine } from '../report/format.js';
import { writeReport } from '../report/json.js';
import { terminalOn } from '../report/terminal.js';
import { setUp } from '../steps/setup/setup.js';
import { doctor } from '../tools/doctor/doctor.js';
import { explain } from '../tools/explain.js';
import { planCommand } from '../tools/plan-command.js';
import { addCacheCommand } from './cache-command.js';
import { addDotnetCommands } from './dotnet-commands.js';
import {
  addBuildOptions,
  addSolutionOptions,
  type BuildOptions,
  type CacheOptions,
  cacheDirectoryOf,
  cacheDirOption,
  examples,
  settingsOf,
} from './options.js';
import { sortArguments } from './own-arguments.js';
import { EXIT, runCommand } from './run-command.js';
import { addTestOptions, type TestOptions, testSettingsOf } from './test-options.js';
import { addWrapCommand } from './wrap-command.js';

let forDotnet: string[] = [];

function performRun(
  command: Report['command'],
  solution: string | undefined,
  options: BuildOptions & TestOptions,
): Promise<void> {
  return runCommand(command, options, async (signal) => {
    const { tests, forBuild } =
      command === 'test' ? testSettingsOf(options, forDotnet) : { tests: undefined, forBuild: forDotnet };
    return prepareCommand(planCommand(command, settingsOf(solution, options, forBuild), tests), signal);
  });
}

const program = new Command('futd')
  .description('Builds only the stale projects of a .NET solution, and puts the rest back from a cache.')
  .version(packageFile.version)
  .addHelpText(
    'after',
    examples(
      'futd wrap -- ./build.sh',
      'futd build -c Release',
      'futd test -c Release',
      'futd explain',
      'futd build --help',
    ),
  )
  .configureOutput({ outputError: (text, write) => write(`futd: ${text}`) })
  .exitOverride();

function addRunCommand(command: Report['command'], description: string, ...sample: string[]): Command {
  return addBuildOptions(program.command(command))
    .description(description)
    .usage(`[options] [solution] [-- arguments for dotnet ${command === 'test' ? 'test' : 'build'}]`)
    .addHelpText('after', examples(...sample))
    .action((solution: string | undefined, options: BuildOptions) => performRun(command, solution, options));
}

addRunCommand(
  'build',
  'build what is stale',
  'futd build',
  'futd build App.sln -c Release -p:Version=1.2.0',
  'futd build -- -warnaserror',
);
addRunCommand(
  'check',
  'say what is stale, without building; exit 1 if anything is',
  'futd check -c Release --report stale.json',
);
addTestOptions(
  addRunCommand(
    'test',
    'build, then run the tests whose inputs changed',
    'futd test -c Release --collect "XPlat Code Coverage"',
    'futd test --shard 2/4',
    'futd test -- --coverage --coverage-output-format cobertura',
  ),
);
addDotnetCommands(program, () => forDotnet);
addWrapCommand(program);
addRunCommand(
  'verify',
  'build from the cache and from scratch; exit 1 if the outputs differ',
  'futd verify -c Release',
);

addSolutionOptions(program.command('doctor'))
  .description('find what is uncacheable, fails in an editor or is slow; it builds a copy of the workspace')
  .usage('[options] [solution] [-- arguments for dotnet build]')
  .option('--json', 'print the JSON report in place of text')
  .option('--write', 'declare in futd.json what scripts were seen to read and write; needs Linux and strace')
  .addHelpText('after', examples('futd doctor -c Release', 'futd doctor --json', 'futd doctor --write'))
  .action(async (solution: string | undefined, options: BuildOptions & { json?: boolean; write?: boolean }) => {
    const signal = interruptionSignal();
    const terminal = terminalOn(process.stderr, { level: 'none' });
    const setup = await setUp(settingsOf(solution, { ...options, stamps: 'auto' }, forDotnet), signal);
    // Of all that the builds print, only errors are news. The design-time build's are among the findings.
    let isReal = true;
    const emit: Emit = (event) => {
      isReal &&= event.type !== 'design-time-build-started';
      if (event.type !== 'dotnet-output' || (isReal && event.line.includes(': error '))) terminal.emit(event);
    };
    const diagnosis = await doctor(setup, options.write ?? false, emit, signal);
    console.log(
      options.json ? JSON.stringify(diagnosis, undefined, 2) : diagnosisLines(diagnosis).join('\n').trimStart(),
    );
    if (options.report) writeReport(resolve(options.report), diagnosis);
    if (!diagnosis.success) process.exitCode = EXIT.failed;
  });

program
  .command('explain')
  .description('say why the last run decided as it did')
  .argument('[project]', "a project's name or path (default: all)")
  .addOption(cacheDirOption())
  .addHelpText('after', examples('futd explain', 'futd explain Shop.Core'))
  .action((project: string | undefined, options: CacheOptions) => {
    console.log(explanationOf(explain(process.cwd(), cacheDirectoryOf(options, process.env), project)).join('\n'));
  });

addCacheCommand(program);

// A reader that stops early, such as `head`, is no reason to abandon a build.
process.stdout.on('error', (error) => {
  if (!hasCode(error, 'EPIPE', 'EIO')) throw error;
});

try {
  const sorted = sortArguments(program, process.argv.slice(2));
  ({ forDotnet } = sorted);
  await program.parseAsync(sorted.own, { from: 'user' });
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  } else {
    console.error(process.env.FUTD_DEBUG ? error : plainLine(`futd: error: ${messageOf(error)}`));
    process.exitCode =
      error instanceof UsageError ? EXIT.usage : error instanceof InterruptedError ? EXIT.interrupted : EXIT.failed;
  }
}
