import { isSkipped } from '../model/report.js';
import { formatBorrowed } from '../report/format.js';
import type { CacheUse, Transfers } from '../report/github/view.js';
import type { RunResult } from '../steps/build/build.js';
import { baselineOwner, compareWithOwnRuns } from '../steps/build/fingerprints.js';
import type { Setup } from '../steps/setup/setup.js';
import { runsEveryTest } from '../steps/test/settings.js';
import { whyReadOnly, whyUnreadable } from '../store/actions-policy.js';
import { openBaseline } from './baseline.js';
import type { Uploads } from './handover.js';
import type { ActionInputs } from './inputs.js';
import type { Log } from './log.js';
import { preparePackages, readPackages } from './packages.js';
import { prepareUpload, readServer } from './server.js';
import { holdingsOf, lendersOf, prepareSnapshot, readSnapshot } from './snapshot.js';
import { prepareTestResults, readTestResults } from './test-results.js';

export interface CachedRun extends RunResult {
  transfers: Transfers;
  uploads: Uploads;
}

export interface Step {
  inputs: ActionInputs;
  /** The step's own folder. */
  directory: string;
  log: Log;
}

export const SNAPSHOT = 'Build snapshot';
export const SERVER = 'Server cache';
const OTHERS = 'Other solutions';
const TESTS = 'Test results';
export const PACKAGES = 'NuGet packages';

/** Runs a command between reading the caches and choosing what to save. Nothing else in the main step knows of them. */
export async function withCaches(
  setup: Setup,
  step: Step,
  command: (setup: Setup) => Promise<RunResult>,
): Promise<CachedRun> {
  const { inputs, directory, log } = step;
  const tell = (name: string, text: string, trouble: boolean): void =>
    trouble ? log.warnOfCache(`${name}: ${text}.`) : log.say(`${name}: ${text}.`);

  const { server, environment } = setup.settings;
  const startedAt = performance.now();
  const builds = server ? await readServer(setup, server) : await readSnapshot(setup, inputs, directory);
  const name = server ? SERVER : SNAPSHOT;
  tell(name, builds.text, builds.status === 'unreachable' || builds.status === 'damaged');
  // A server holds test results with the builds. Packages are always in the Actions cache.
  const unreachable = !server && builds.status === 'unreachable';
  const owner = baselineOwner(setup, inputs.job);
  const [baseline, packages, tests] = await Promise.all([
    builds.status === 'unreachable' ? undefined : openBaseline(directory, owner, server).then((store) => store.read()),
    inputs.cachePackages && !setup.args.noRestore && !unreachable ? readPackages(setup, directory) : undefined,
    inputs.tests && !server && !unreachable ? readTestResults(setup, inputs.tests, inputs.job, directory) : undefined,
  ]);
  if (packages?.download) tell(PACKAGES, packages.text, 'problem' in packages.download);
  if (tests) tell(TESTS, tests.text, tests.trouble);
  const readingTime = performance.now() - startedAt;

  const lenders = 'store' in builds ? undefined : lendersOf(setup, step, builds);
  const remoteLenders = 'store' in builds ? builds.store.lenders((text) => log.warnOfCache(text)) : lenders;
  const ran = await command({ ...setup, remoteLenders }).finally(() => lenders?.close());
  const milliseconds = readingTime + (('store' in builds ? builds.store.borrowed : lenders)?.milliseconds ?? 0);
  const { report, next } = compareWithOwnRuns(ran, baseline, runsEveryTest(inputs.tests, ran.report));
  const result = { ...ran, report };
  if (inputs.command === 'verify' && report.success && !report.projects.some(isSkipped))
    log.warn("No project came from the cache, so this run says nothing of it. Give it the building job's inputs.");

  const declined = whyDeclined(inputs);
  const readOnly = declined ?? whyReadOnly(environment) ?? (unreachable ? 'the service is not answering' : undefined);
  const uploads: Uploads = {};
  const caches: CacheUse[] = [];
  const note = (name: string, read: string, unsaved: string | undefined): void => {
    caches.push({ name, read, saved: unsaved ? `No: ${unsaved}` : 'When the job ends' });
    log.say(`${name} ${unsaved ? `will not be saved: ${unsaved}` : 'will be saved when the job ends'}.`);
  };
  // Before the snapshot is made, which leaves them out.
  const testsUnsaved = tests && (readOnly ?? prepareTestResults(result, directory));
  if ('store' in builds) {
    const serverUpload = declined ?? prepareUpload(builds, result);
    if (typeof serverUpload !== 'string') uploads.serverUpload = serverUpload;
    note(name, builds.text, typeof serverUpload === 'string' ? serverUpload : undefined);
  } else {
    const unsaved = readOnly ?? builds.leftToOthers ?? prepareSnapshot(result, builds);
    if (!unsaved) {
      uploads.snapshotKey = builds.saveKey;
      uploads.holdings = holdingsOf(result);
    }
    note(name, builds.text, unsaved);
  }
  const borrowed = result.borrowed ?? [];
  const [{ saved = '' } = {}] = caches;
  if (borrowed.length > 0) caches.push({ name: OTHERS, read: borrowed.map(formatBorrowed).join('; '), saved });
  if (tests) {
    if (!testsUnsaved) uploads.testsKey = tests.saveKey;
    note(TESTS, tests.text, testsUnsaved);
  }
  if (packages) {
    const upload = readOnly ?? preparePackages(setup, packages);
    if (typeof upload !== 'string') uploads.packages = upload;
    note(PACKAGES, packages.text, typeof upload === 'string' ? upload : undefined);
  }
  const savesBaseline = 'store' in builds ? !declined && !builds.store.whyReadOnly : !readOnly;
  if (savesBaseline) uploads.baseline = { ...next, owner };
  const foundNothing =
    builds.status === 'none' && borrowed.length === 0 && (server !== undefined || !whyUnreadable(environment));
  return { ...result, uploads, transfers: { caches, milliseconds, foundNothing } };
}

export function whyDeclined({ command, settings }: ActionInputs): string | undefined {
  if (command === 'check') return 'a check only reads';
  if (command === 'verify') return 'a job that verifies only reads';
  return settings.readOnly ? 'the input read-only is true' : undefined;
}
