import { warmUpCompiler } from '../dotnet/compiler.js';
import { msbuildArguments } from '../dotnet/msbuild.js';
import type { Verb } from '../dotnet/options.js';
import { runDotnet } from '../dotnet/process.js';
import { tracing } from '../dotnet/trace/strace.js';
import type { Emit } from '../model/events.js';
import type { Environment } from '../model/settings.js';
import type { DriveClock } from '../workspace/drive-clock.js';
import type { Scratch } from '../workspace/scratch.js';
import { KeptLogs } from './kept-logs.js';
import type { Setup } from './setup/setup.js';

/** `dotnet build` cannot be told to leave out its summary, which repeats each error and speaks of one wave only. */
const SUMMARY_HEADING = /^Build (succeeded|FAILED)\.$/;

/** MSBuild's form of a warning or an error, which is the same in every language. */
const DIAGNOSTIC = /(^|: )(\w+ )?(warning|error)( \w*)? ?: /;

const NO_SERVERS = /disable-build-servers|UseSharedCompilation/i;

/** MSBuild then uses no process from an earlier build, and leaves none. */
export const OWN_PROCESSES = {
  MSBUILDDISABLENODEREUSE: '1',
  MSBUILDUSESERVER: '0',
  DOTNET_CLI_USE_MSBUILD_SERVER: '0',
};

/** Work that is left to an earlier build's process would not be seen. Telemetry would pass for a task's connection. */
export const WHILE_WATCHED = {
  ...OWN_PROCESSES,
  DOTNET_CLI_TELEMETRY_OPTOUT: '1',
  DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE: 'true',
};

interface RunOptions {
  /** Where to write a binary log with all that recording needs. */
  log?: string;
  /** Where strace is to write what MSBuild and its descendants do. */
  trace?: string | undefined;
  variables?: Environment;
  onLine?: (line: string) => void;
  /** Takes the warnings and errors in place of the terminal, for a run that may be repeated. */
  held?: string[] | undefined;
}

/** Starts MSBuild for one run, through `dotnet build` or the program that `--msbuild` names. */
export class MSBuild {
  hasRun = false;
  /** The compiler server's warm-up, if one began. It uses the scratch folder, so wait for it before that goes. */
  warmUp: Promise<void> | undefined;
  private readonly keptLogs: KeptLogs;

  constructor(
    private readonly setup: Setup,
    private readonly scratch: Scratch,
    private readonly clock: DriveClock,
    private readonly emit: Emit,
    private readonly signal: AbortSignal,
  ) {
    this.keptLogs = new KeptLogs(setup);
  }

  /**
   * The variables for MSBuild and the compiler. A build is too short for .NET's profile-guided optimisation to pay, so
   * that is off, and only code that is called 0x400 times is optimised.
   */
  get environment(): Environment {
    return { DOTNET_TieredPGO: '0', DOTNET_TC_CallCountThreshold: '400', ...this.setup.settings.environment };
  }

  /** Starts the compiler server in the background. Call it as soon as something is known to be stale. */
  warmUpCompiler(): void {
    const { sdk, switches, solution, settings } = this.setup;
    const unwanted = /^false$/i.test(settings.environment.UseSharedCompilation ?? '');
    if (this.warmUp || sdk.msbuild || unwanted || switches.some((each) => NO_SERVERS.test(each))) return;
    const isCSharp = solution.named.some((path) => path.endsWith('.csproj'));
    const options = { directory: this.scratch.folder(), environment: this.environment, signal: this.signal };
    // If it fails, the first real compilation starts the server.
    this.warmUp = isCSharp ? warmUpCompiler(sdk, options).catch(() => undefined) : Promise.resolve();
  }

  /** Runs `dotnet build`, passing on what it prints. */
  build(target: string, args: readonly string[], log?: string, variables: Environment = {}): Promise<boolean> {
    return this.run('build', target, args, { log, variables });
  }

  /** Prints what a run held back, once it is known to be the run that counts. */
  release(held: string[]): void {
    if (held.length === 0) return;
    for (const line of held.splice(0)) this.emit({ type: 'dotnet-output', line });
    this.emit({ type: 'dotnet-finished' });
  }

  /** Runs any of dotnet's commands that start MSBuild. A program that `--msbuild` names can only build. */
  async run(verb: Verb, target: string, args: readonly string[], options: RunOptions): Promise<boolean> {
    const { log, trace, variables, onLine, held } = options;
    this.hasRun = true;
    const { directory } = this.setup.settings;
    const logging = log ? [`-bl:LogFile=${log};ProjectImports=None`] : [];
    const tuned: Environment = { ...this.environment, ...(trace && WHILE_WATCHED), ...variables };
    const program = this.setup.sdk.msbuild?.program;
    const complete = {
      MSBUILDLOGIMPORTS: '1',
      MSBUILDTARGETOUTPUTLOGGING: 'true',
      MSBUILDTRUNCATETASKINPUTS: undefined,
      // Before SDK 10 a node reads those only when it starts, so futd must not be given one that a plain build left.
      ...((program || Number.parseInt(this.setup.sdk.version, 10) < 10) && {
        MSBUILDNODEHANDSHAKESALT: `${tuned.MSBUILDNODEHANDSHAKESALT ?? ''}futd`,
      }),
    };
    const command = [
      ...(program ? [target, ...msbuildArguments(args)] : [verb, target, ...args]),
      '-nologo',
      ...logging,
    ];
    const startedAt = Date.now();
    let inSummary = false;
    try {
      return await runDotnet(trace ? tracing(trace, [...command, '-nodeReuse:false']) : command, {
        program: trace ? 'strace' : program,
        directory,
        environment: log ? { ...tuned, ...complete } : tuned,
        signal: this.signal,
        onLine: (line) => {
          onLine?.(line);
          inSummary ||= SUMMARY_HEADING.test(line);
          if (inSummary || (log && line.includes(log))) return;
          if (held && DIAGNOSTIC.test(line)) held.push(line);
          else this.emit({ type: 'dotnet-output', line });
        },
      });
    } finally {
      this.emit({ type: 'dotnet-finished' });
      if (log) this.keptLogs.keep(log, args.includes('-t:Restore') ? 'restore' : verb, this.clock.at(startedAt));
    }
  }
}
