import { dirname } from 'node:path';
import { readJob } from '../commands/wrap/environment.js';
import { JobOnServer, manifestOf, packagesOf } from '../commands/wrap/job-caches.js';
import { type JournalEntry, readJournal, sumUp, workIn } from '../commands/wrap/journal.js';
import { NO_CALLS } from '../commands/wrap/wrap.js';
import type { Report } from '../model/report.js';
import { closingLine, formatCall } from '../report/closing.js';
import { formatSize } from '../report/format.js';
import type { Annotation, CacheUse } from '../report/github/view.js';
import { writeReport } from '../report/json.js';
import { ActionsCache } from '../store/actions-cache.js';
import { whyReadOnly, whyUnreadable } from '../store/actions-policy.js';
import type { Manifest } from '../store/job-manifest.js';
import { type Entry, LocalStore } from '../store/local-store.js';
import { reduceToSnapshot } from '../store/maintenance.js';
import { PackagesCache } from '../store/packages-cache.js';
import { remove } from '../workspace/files.js';
import { hasJobSucceeded } from './baseline.js';
import { manifestIn, packagesOwnerOf } from './begin-job.js';
import { PACKAGES, SERVER, SNAPSHOT, type Step, whyDeclined } from './caches.js';
import { type BegunJob, CACHE_WORKER, type Handover } from './handover.js';
import { readInputs } from './inputs.js';
import type { Log } from './log.js';
import { preparePackageSet } from './packages.js';
import { publishJob } from './publish.js';
import { saveArchive, savePackages, told } from './saving.js';

const NO_CALLS_ADVICE = 'Put this step after actions/setup-dotnet, and before the steps that find dotnet on the PATH';

/** The post step with `wrap: true`: saves what all the calls used, and reports on them as one run. */
export async function endJob({ directory, milliseconds }: Handover, begun: BegunJob, log: Log): Promise<void> {
  const step: Step = { inputs: readInputs(directory), directory, log };
  const { settings } = step.inputs;
  const job = readJob(begun.folder);
  const journal = readJournal(job);
  if (journal.length === 0) {
    if (hasJobSucceeded()) log.warn(`${NO_CALLS}. ${NO_CALLS_ADVICE}.`);
    return;
  }
  const summed = sumUp(journal);
  // A script may try a call again, or expect it to fail.
  const report: Report = { ...summed, success: summed.success || hasJobSucceeded() };
  if (job.report) writeReport(job.report, report);
  for (const call of report.calls ?? []) log.say(formatCall(call));
  log.say(closingLine(report));

  const startedAt = performance.now();
  const caches = await save(step, begun, journal);
  const foundNothing =
    begun.builds.status === 'none' && (settings.server !== undefined || !whyUnreadable(settings.environment));
  const transfers = { caches, foundNothing, milliseconds: begun.transferMilliseconds + performance.now() - startedAt };
  const all = workIn(journal).flatMap((work) => work.annotations);
  const annotations: Annotation[] = [...new Map(all.map((each) => [JSON.stringify(each), each])).values()];
  const total = milliseconds + report.milliseconds + performance.now();
  await publishJob({ report, transfers, inputs: step.inputs }, { annotations, milliseconds: total }, log);
  remove(settings.cacheDirectory);
}

async function save(step: Step, { builds, packages }: BegunJob, journal: JournalEntry[]): Promise<CacheUse[]> {
  const { inputs, directory, log } = step;
  const { server, environment } = inputs.settings;
  const owner = packagesOwnerOf(inputs);
  const set = packagesOf(journal, owner.folder);
  const next = manifestOf(journal, set, hasJobSucceeded() ? undefined : manifestIn(inputs).read());
  const declined = whyDeclined(inputs);
  const unreachable = !server && builds.status === 'unreachable' ? 'the service is not answering' : undefined;
  const readOnly = declined ?? whyReadOnly(environment) ?? unreachable;
  const use = async (name: string, read: string, saving: string | (() => Promise<string>)): Promise<CacheUse> => {
    if (typeof saving !== 'string')
      return { name, read, saved: await told(log, `the ${name.replace(/^[BS]/, (c) => c.toLowerCase())}`, saving()) };
    log.say(`${name} will not be saved: ${saving}.`);
    return { name, read, saved: `No: ${saving}` };
  };

  const nothingNew = workIn(journal).some(({ added }) => added) ? undefined : 'this job added nothing';
  const ofBuilds = server
    ? await use(
        SERVER,
        builds.text,
        declined ??
          (() =>
            saveToServer(
              step,
              new JobOnServer(server, inputs.settings.cacheDirectory, inputs.job, process.env),
              journal,
              next,
            )),
      )
    : await use(
        SNAPSHOT,
        builds.text,
        readOnly ?? nothingNew ?? (() => saveSnapshot(step, builds.saveKey ?? '', journal, next)),
      );
  if (!packages) return [ofBuilds];
  const upload =
    readOnly ?? (set ? preparePackageSet(owner, set, packages) : "no restore was recorded in NuGet's usual folder");
  const cache = new PackagesCache(directory, CACHE_WORKER);
  return [
    ofBuilds,
    await use(PACKAGES, packages.text, typeof upload === 'string' ? upload : () => savePackages(cache, upload)),
  ];
}

async function saveToServer(
  { inputs }: Step,
  remote: JobOnServer,
  journal: JournalEntry[],
  next: Manifest,
): Promise<string> {
  const { problem, readOnly } = await remote.upload(journal, next, inputs.settings.force);
  if (problem) throw new Error(problem);
  return readOnly
    ? `Nothing was saved to the server: ${readOnly}.`
    : `Saved to the server (${formatSize(remote.uploadedBytes)}).`;
}

function saveSnapshot(
  { inputs, directory }: Step,
  key: string,
  journal: JournalEntry[],
  next: Manifest,
): Promise<string> {
  const store = new LocalStore(inputs.settings.cacheDirectory);
  const used = [...workIn(journal).flatMap(({ inUse }) => inUse), ...manifestIn(inputs).write(next)];
  // A job that stopped short says nothing of what its later calls would have used.
  reduceToSnapshot(store, hasJobSucceeded() ? used : [...used, ...newestOfOthers(store, used)]);
  return saveArchive('the build snapshot', new ActionsCache(directory, CACHE_WORKER), key);
}

/** The newest entry for each owner and context that `used` has none for. */
function newestOfOthers(store: LocalStore, used: readonly Entry[]): Entry[] {
  const placeOf = ({ directory, context }: Entry): string => `${dirname(directory)} ${context}`;
  const taken = new Set(used.map(placeOf));
  const others = store.allEntries().filter((entry) => !taken.has(placeOf(entry)));
  return [...new Map(others.sort((a, b) => a.usedAt - b.usedAt).map((entry) => [placeOf(entry), entry])).values()];
}
