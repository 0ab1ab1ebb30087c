import type { Command } from 'commander';
import { passOn } from '../call/pass-on.js';
import { planCall } from '../call/plan-call.js';
import { readCall, type Verb } from '../call/read-call.js';
import { withHold } from '../job/with-hold.js';
import { withServer } from '../job/with-server.js';
import { addCachingOptions, type BuildOptions, examples, settingsOf, withResponseFiles } from './options.js';
import { perform } from './perform.js';

const COMMANDS: [verb: Verb, description: string, ...sample: string[]][] = [
  [
    'restore',
    'restore packages, unless nothing that restore reads has changed',
    'futd restore',
    'futd restore --locked-mode',
  ],
  [
    'publish',
    'build what is stale and publish, or put back the files of an equal publish',
    'futd publish src/Shop.Api -o out',
    'futd publish src/Tool -r linux-x64 -p:PublishSingleFile=true',
  ],
  [
    'pack',
    'build what is stale and pack, or put back equal packages',
    'futd pack -o packages',
    'futd pack --no-build -c Release',
  ],
];

/** The commands that take dotnet's arguments as they are. `forDotnet` gives those. */
export function addDotnetCommands(program: Command, forDotnet: () => string[]): void {
  for (const [verb, description, ...sample] of COMMANDS) {
    addCachingOptions(program.command(verb))
      .description(description)
      .usage(`[options] [arguments for dotnet ${verb}]`)
      .addHelpText('after', examples(...sample))
      .action((options: BuildOptions) =>
        perform(verb, options, async (emit, signal) => {
          const base = settingsOf(undefined, options, []);
          const call = readCall(verb, withResponseFiles(forDotnet(), {}));
          const plan = 'why' in call ? call : await planCall(call, base, signal);
          if ('why' in plan) return passOn([verb, ...forDotnet()], plan.why, base, emit, signal);
          const { report } = await withServer(plan.setup, emit, signal, (setup) =>
            withHold(setup, (held) => plan.perform(held, emit)),
          );
          return signal.aborted && !report.success ? { ...report, interrupted: true } : report;
        }),
      );
  }
}
