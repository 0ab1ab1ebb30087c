import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { addPath, exportVariable, setOutput } from '@actions/core';
import { JobOnServer } from '../job/server-cache.js';
import { jobOf, shimFolderOf } from '../job/wrapped/environment.js';
import { createJob } from '../job/wrapped/folder.js';
import { sumUp } from '../job/wrapped/journal.js';
import { writeReport } from '../report/json.js';
import { packageFolderOf } from '../steps/setup/setup.js';
import { snapshotKeys } from '../store/actions-policy.js';
import { JobManifest, type Manifest } from '../store/job-manifest.js';
import { Lenders } from '../store/lenders.js';
import { LocalStore } from '../store/local-store.js';
import { hashSecret } from '../workspace/hash.js';
import { PACKAGES, SERVER, SNAPSHOT, type Step } from './caches.js';
import { type BegunJob, handOver } from './handover.js';
import type { ActionInputs } from './inputs.js';
import { type PackagesOwner, readPackageSet } from './packages.js';
import { describeServerRead } from './server.js';
import { readSnapshotAt } from './snapshot.js';

const SHIM_SCRIPT = fileURLToPath(new URL('shim.js', import.meta.url));
/** Stands where a solution would in the keys of the Actions cache. */
const ANY_WRAPPED_JOB = '<wrap>';

export function packagesOwnerOf({ settings }: ActionInputs): PackagesOwner {
  return { name: ANY_WRAPPED_JOB, folder: packageFolderOf(settings), settings };
}

/** The main step with `wrap: true`: fetches the job's caches, and makes futd the `dotnet` of the later steps. */
export async function beginJob({ inputs, directory, log }: Step, signal: AbortSignal): Promise<void> {
  const current = jobOf(process.env);
  if (current) {
    log.say('An earlier step has made futd the dotnet of this job, and its inputs hold.');
    return setOutput('report', current.report ?? '');
  }
  const { settings } = inputs;
  const startedAt = performance.now();
  const builds = await readBuilds(inputs, directory, signal);
  const tell = (name: string, text: string, trouble: boolean): void =>
    trouble ? log.warnOfCache(`${name}: ${text}.`) : log.say(`${name}: ${text}.`);
  tell(
    settings.server ? SERVER : SNAPSHOT,
    builds.text,
    builds.status === 'unreachable' || builds.status === 'damaged',
  );
  const manifest = manifestIn(inputs).read();
  if (manifest && !settings.server) lendSolutionsOf(manifest, settings.cacheDirectory);
  const lastSet = manifest?.packages;
  const wantsPackages = inputs.cachePackages && (settings.server || builds.status !== 'unreachable');
  const packages = wantsPackages ? await readPackageSet(packagesOwnerOf(inputs), lastSet, directory) : undefined;
  if (packages?.download) tell(PACKAGES, packages.text, 'problem' in packages.download);
  const transferMilliseconds = performance.now() - startedAt;

  const report = join(directory, 'report.json');
  const job = await createJob(
    {
      folder: join(directory, 'job'),
      shimScript: SHIM_SCRIPT,
      // The folder is the job's own, and later calls need what earlier ones recorded. The post step heeds read-only.
      settings: { ...settings, readOnly: false },
      logLevel: 'minimal',
      readableLabels: builds.readableLabels,
      report,
    },
    signal,
  );
  writeReport(report, sumUp([]));
  setOutput('report', report);
  setOutput('binary-logs', settings.logDirectory ?? '');
  addPath(shimFolderOf(job));
  for (const [name, value] of Object.entries(job.added)) exportVariable(name, value);
  log.say('From the next step on, dotnet restore, build, test, publish and pack go through futd.');
  const begun = { folder: job.folder, builds, packages, transferMilliseconds };
  handOver({ directory, job: begun, warned: log.warned, milliseconds: performance.now() });
}

/** A snapshot holds one manifest, whichever job saved it. On a server each job has its own. */
export function manifestIn({ settings, job }: ActionInputs): JobManifest {
  return new JobManifest(settings.cacheDirectory, settings.server ? job : ANY_WRAPPED_JOB);
}

/** The snapshot may be that of a job which built other solutions. It has no list of lenders, which is a checkout's. */
function lendSolutionsOf({ subjects }: Manifest, cacheDirectory: string): void {
  const workspace = realpathSync.native(process.env.GITHUB_WORKSPACE || '.');
  const store = new LocalStore(cacheDirectory);
  for (const { solutionKey } of subjects) new Lenders(store, workspace, solutionKey, new Set()).join();
}

async function readBuilds(inputs: ActionInputs, directory: string, signal: AbortSignal): Promise<BegunJob['builds']> {
  const { server, cacheDirectory, salt, environment } = inputs.settings;
  if (!server) {
    const keys = snapshotKeys(ANY_WRAPPED_JOB, hashSecret('the salt', salt).slice(0, 16), inputs.job, environment);
    return readSnapshotAt({ ...keys, lookups: keys.lookups.slice(0, 2) }, directory, environment);
  }
  const { download, readableLabels } = await new JobOnServer(
    server,
    cacheDirectory,
    inputs.job,
    process.env,
    signal,
  ).download();
  return { status: download.status, text: describeServerRead(download), readableLabels };
}
