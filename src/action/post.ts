import { messageOf } from '../model/errors.js';
import type { BaselineRecord } from '../model/records.js';
import { formatDuration, formatSize } from '../report/format.js';
import { describeBalance } from '../report/github/headline.js';
import { escapeMarkdown } from '../report/markdown.js';
import { ActionsCache } from '../store/actions-cache.js';
import { baselineSeries } from '../store/baselines.js';
import { PackagesCache } from '../store/packages-cache.js';
import { type PendingUpload, ServerStore } from '../store/server/server-store.js';
import { seriesOf } from '../store/superseded.js';
import { remove } from '../workspace/files.js';
import { hasJobSucceeded, openBaseline } from './baseline.js';
import { offerToOthers } from './catalogue.js';
import { endJob } from './end-job.js';
import { CACHE_WORKER, takeOver } from './handover.js';
import { addToJobSummary } from './job-summary.js';
import { Log } from './log.js';
import { saveArchive, savePackages, told } from './saving.js';
import { serverFromInputs } from './server.js';
import { testResultsCache } from './test-results.js';
import { deleteSuperseded } from './tidy.js';

const log = new Log();

async function saveToServer(serverUpload: PendingUpload, directory: string): Promise<string> {
  const settings = serverFromInputs();
  if (!settings) throw new Error('the input server-url is gone');
  const server = new ServerStore(settings, directory, process.env);
  const problem = await server.upload(serverUpload);
  if (problem) throw new Error(problem);
  return serverUpload.unsent.length > 0
    ? `Saved to the server (${formatSize(server.uploadedBytes)}).`
    : 'The server had it all.';
}

async function saveBaseline(directory: string, owner: string, record: BaselineRecord): Promise<string> {
  const problem = await (await openBaseline(directory, owner, serverFromInputs())).write(record);
  if (problem) throw new Error(problem);
  return 'Saved the baseline for affected projects.';
}

async function save(): Promise<void> {
  const handover = takeOver();
  if (!handover) return;
  const { directory, snapshotKey, holdings, testsKey, serverUpload, packages, baseline } = handover;
  log.warned = handover.warned;
  if (handover.job) return endJob(handover, handover.job, log);
  const cache = new ActionsCache(directory, CACHE_WORKER);
  const archive = (what: string, from: ActionsCache, key: string): Promise<string> =>
    told(log, `${what} to the Actions cache`, saveArchive(what, from, key));
  const series = [snapshotKey, testsKey].map((key) => key && seriesOf(key));
  const saveSnapshot = async (key: string): Promise<string> => {
    const text = await saveArchive('the build snapshot', cache, key);
    series.push(...(await offerToOthers(directory, key, holdings ? [holdings] : [], log)));
    return text;
  };
  const nextBaseline = baseline?.[hasJobSucceeded() ? 'succeeded' : 'failed'];
  const results = [
    // First, since a cancelled job has little time, and the rest only saves time.
    baseline &&
      nextBaseline &&
      (await told(log, 'the baseline for affected projects', saveBaseline(directory, baseline.owner, nextBaseline))),
    serverUpload && (await told(log, 'to the server', saveToServer(serverUpload, cache.snapshot))),
    snapshotKey && (await told(log, 'the build snapshot to the Actions cache', saveSnapshot(snapshotKey))),
    testsKey && (await archive('the test results', testResultsCache(directory), testsKey)),
    packages &&
      (await told(
        log,
        'the NuGet packages to the Actions cache',
        savePackages(new PackagesCache(directory, CACHE_WORKER), packages),
      )),
  ].flatMap((text) => text || []);
  if (baseline && nextBaseline && !serverFromInputs()) series.push(baselineSeries(baseline.owner));
  await deleteSuperseded(series, log);
  if (results.length === 0) log.say('Nothing to save.');
  else {
    // The main step's summary is closed by now, so the real total goes under it.
    const [here, all] = [performance.now(), performance.now() + handover.milliseconds].map(formatDuration);
    const balance = handover.balance === undefined ? '' : describeBalance(handover.balance - performance.now());
    const total = `That took ${here}, so futd took **${all}** in all${balance}.`;
    await addToJobSummary(`${[...results.map(escapeMarkdown), total].join(' ')}\n`, log);
  }
  remove(cache.snapshot);
}

// Saving never fails a job.
await save().catch((error: unknown) => log.warnOfCache(`Saving to the Actions cache failed: ${messageOf(error)}`));
