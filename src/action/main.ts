import { mkdtempSync, realpathSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setOutput } from '@actions/core';
import { buildOtherFile } from '../call/pass-on.js';
import { interruptionSignal } from '../job/interruption.js';
import { balanceOf } from '../report/github/headline.js';
import { NO_TRANSFERS } from '../report/github/view.js';
import { reportOfFailure } from '../report/json.js';
import type { RunResult } from '../steps/build/build.js';
import { type Setup, setUp } from '../steps/setup/setup.js';
import { runCommand } from '../tools/run-command.js';
import { beginJob } from './begin-job.js';
import { withCaches } from './caches.js';
import { handOver } from './handover.js';
import { type ActionInputs, readInputs } from './inputs.js';
import { Log } from './log.js';
import { writeOutputs } from './outputs.js';
import { type Outcome, publish } from './publish.js';

// A new folder for each job: on a shared runner, a lasting one would let a pull request feed main.
const directory = realpathSync.native(mkdtempSync(join(process.env.RUNNER_TEMP || tmpdir(), 'futd-')));
const signal = interruptionSignal();
const log = new Log();

async function perform({ command, tests }: ActionInputs, setup: Setup): Promise<RunResult> {
  const result = await runCommand(command, setup, tests, log.emit, signal);
  log.close(result.report);
  return result;
}

/** Undefined once a wrapped job has begun, which the post step reports on. */
async function work(): Promise<Outcome | undefined> {
  const reached: Pick<Outcome, 'inputs' | 'setup'> = {};
  try {
    const inputs = readInputs(directory);
    reached.inputs = inputs;
    const step = { inputs, directory, log };
    if (inputs.command === 'wrap') return await beginJob(step, signal).then(() => undefined);
    const passedOn = inputs.command === 'build' && (await buildOtherFile(inputs.settings, log.emit, signal));
    if (passedOn) {
      log.close(passedOn);
      return { inputs, report: passedOn, transfers: NO_TRANSFERS };
    }
    const setup = await setUp(inputs.settings, signal);
    reached.setup = setup;
    const { report, transfers, uploads } = await withCaches(setup, step, (lent) => perform(inputs, lent));
    const balance = balanceOf({ report, transfers, cores: availableParallelism() });
    handOver({ ...uploads, directory, warned: log.warned, milliseconds: performance.now(), balance });
    return { ...reached, report, transfers };
  } catch (error) {
    return { ...reached, report: reportOfFailure(reached.inputs?.command ?? 'build', error), transfers: NO_TRANSFERS };
  }
}

const outcome = await work();
if (outcome) {
  for (const [name, value] of Object.entries(writeOutputs(outcome, directory))) setOutput(name, value);
  await publish(outcome, log);
}
