import { mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { info, setFailed, setOutput, summary, warning } from '@actions/core';
import { messageOf } from '../model/errors.js';
import type { Emit } from '../model/events.js';
import { isFault, isSkipped, type Report } from '../model/report.js';
import { formatCounts, formatSize, plainLine } from '../report/format.js';
import { reportOfFailure, writeReport } from '../report/json.js';
import { summaryOf } from '../report/markdown.js';
import { Terminal } from '../report/terminal.js';
import { run } from '../run/build.js';
import { interruptionSignal } from '../run/interruption.js';
import { setUp } from '../run/setup.js';
import { verify } from '../run/verify.js';
import type { Download } from '../store/actions-cache.js';
import { snapshotKeys, whyReadOnly } from '../store/actions-policy.js';
import { reduceToSnapshot } from '../store/maintenance.js';
import { cacheIn, handOver } from './handover.js';
import { readInputs } from './inputs.js';

// A new folder for each job: on a shared runner, a lasting one would let a pull request feed main.
const directory = realpathSync.native(mkdtempSync(join(process.env.RUNNER_TEMP || tmpdir(), 'futd-')));
const terminal = new Terminal({
  write: (text) => void process.stdout.write(text),
  interactive: false,
  colour: false,
  columns: 0,
  level: 'minimal',
});
let warned = false;

const emit: Emit = (event) => {
  if (event.type !== 'warning') return terminal.emit(event);
  (warned ? info : warning)(plainLine(event.message));
  warned = true;
};

async function build(): Promise<{ report: Report; notes: string[] }> {
  const signal = interruptionSignal();
  const remote = cacheIn(directory);
  const inputs = readInputs(remote.snapshot);
  const setup = await setUp(inputs.settings, signal);
  const keys = snapshotKeys(setup.solutionKey, setup.contextHash, setup.roots.store(setup.solution.entry) + inputs.job);

  const download = await remote.download(keys.lookups);
  const read = describeDownload(download);
  if ('problem' in download) emit({ type: 'warning', message: read });
  else info(read);

  const { report, session } = await (inputs.verify ? verify(setup, emit, signal) : run('build', setup, emit, signal));
  terminal.close(report);

  const { cache } = session;
  let unsaved = whyReadOnly(process.env);
  if (report.differences?.some(isFault)) unsaved ??= 'it differs from a clean build';
  if (download.status === 'unreachable') unsaved ??= 'the service is not answering';
  if (!cache.added) unsaved ??= 'this run added nothing';
  if (!unsaved) cache.write(() => reduceToSnapshot(cache.store, cache.entriesInUse()));
  handOver({ directory, key: unsaved ? undefined : keys.save, warned });
  const written = unsaved ? `No snapshot will be saved: ${unsaved}.` : 'A snapshot will be saved when the job ends.';
  info(plainLine(written));
  return { report, notes: [read, written] };
}

function describeDownload(download: Download): string {
  switch (download.status) {
    case 'restored':
      return `Read a snapshot of ${formatSize(download.bytes)} from the Actions cache.`;
    case 'none':
      return 'The Actions cache has no snapshot for this branch, its base or the default branch.';
    case 'unreachable':
      return `The Actions cache cannot be reached (${download.problem}); building without it.`;
    case 'damaged':
      return `The snapshot in the Actions cache cannot be read (${download.problem}); building without it.`;
  }
}

async function publish(report: Report, notes: string[]): Promise<void> {
  const file = join(directory, 'report.json');
  writeReport(file, report);
  const built = report.projects.filter(({ outcome }) => outcome === 'built').map(({ path }) => path);
  const skipped = report.projects.filter(isSkipped).map(({ path }) => path);
  setOutput('built-projects', JSON.stringify(built));
  setOutput('skipped-projects', JSON.stringify(skipped));
  setOutput('built-count', built.length);
  setOutput('skipped-count', skipped.length);
  setOutput('report', file);
  if (!report.success) setFailed(plainLine(report.error ?? `The build failed: ${formatCounts(report)}.`));
  await summary
    .addRaw(summaryOf(report, notes))
    .write()
    .catch((error: unknown) => info(plainLine(`The job summary was not written: ${messageOf(error)}`)));
}

const { report, notes } = await build().catch((error: unknown) => ({
  report: reportOfFailure('build', error),
  notes: [],
}));
await publish(report, notes);
