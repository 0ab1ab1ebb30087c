import { mkdtempSync, realpathSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setOutput } from '@actions/core';
import { passOn } from '../call/pass-on.js';
import type { ReadyCall } from '../call/plan.js';
import { prepareCommand } from '../call/plan.js';
import { interruptionSignal } from '../job/interruption.js';
import { runOnlyCall } from '../job/run-call.js';
import { isSkipped } from '../model/report.js';
import { balanceOf } from '../report/github/headline.js';
import { NO_TRANSFERS } from '../report/github/view.js';
import { reportOfFailure } from '../report/json.js';
import { planCommand } from '../tools/plan-command.js';
import { beginJob } from './begin-job.js';
import { cachedJobOf, openSharedCache } from './cached-job.js';
import { prepareUploads, readCaches } from './caches.js';
import { handOver } from './handover.js';
import { type ActionInputs, readInputs } from './inputs.js';
import { Log } from './log.js';
import { writeOutputs } from './outputs.js';
import { type Outcome, publish } from './publish.js';

// A new folder for each job: on a shared runner, a lasting one would let a pull request feed main.
const directory = realpathSync.native(mkdtempSync(join(process.env.RUNNER_TEMP || tmpdir(), 'futd-')));
const signal = interruptionSignal();
const log = new Log();

/** A job of one call. Its post step saves what this chooses. */
async function runJob(ready: ReadyCall, inputs: ActionInputs): Promise<Pick<Outcome, 'report' | 'transfers'>> {
  const job = cachedJobOf(inputs, directory, ready.setup);
  const shared = await openSharedCache(job, log);
  const reads = await readCaches(shared, job, inputs, log, ready.setup);
  const ending = await runOnlyCall(ready, { ...reads, shared }, log.emit, signal);
  const { report } = ending;
  log.close(report);
  if (inputs.command === 'verify' && report.success && !report.projects.some(isSkipped))
    log.warn("No project came from the cache, so this run says nothing of it. Give it the building job's inputs.");
  const { uploads, transfers: uses } = await prepareUploads(shared, job, reads, ending, log);
  const transfers = { ...uses, milliseconds: reads.milliseconds + ending.borrowingMilliseconds };
  const balance = balanceOf({ report, transfers, cores: availableParallelism() });
  handOver({ job, reads, uploads, warned: log.warned, milliseconds: performance.now(), balance });
  return { report, transfers };
}

/** Undefined once a wrapped job has begun, which the post step reports on. */
async function work(): Promise<Outcome | undefined> {
  const known: Pick<Outcome, 'inputs' | 'setup'> = {};
  try {
    const inputs = readInputs(directory);
    known.inputs = inputs;
    if (inputs.command === 'wrap') return await beginJob(inputs, directory, log, signal).then(() => undefined);
    const ready = await prepareCommand(planCommand(inputs.command, inputs.settings, inputs.tests), signal);
    if ('refusal' in ready) {
      const report = await passOn(ready, log.emit, signal);
      log.close(report);
      return { inputs, report, transfers: NO_TRANSFERS };
    }
    known.setup = ready.setup;
    return { ...known, ...(await runJob(ready, inputs)) };
  } catch (error) {
    return { ...known, report: reportOfFailure(known.inputs?.command ?? 'build', error), transfers: NO_TRANSFERS };
  }
}

const outcome = await work();
if (outcome) {
  for (const [name, value] of Object.entries(writeOutputs(outcome, directory))) setOutput(name, value);
  await publish(outcome, log);
}
