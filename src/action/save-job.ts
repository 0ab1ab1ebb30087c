import { dirname } from 'node:path';
import { JobOnServer, manifestOf, packagesOf } from '../job/server-cache.js';
import { type NotedCall, workIn } from '../job/wrapped/journal.js';
import { formatSize } from '../report/format.js';
import type { CacheUse } from '../report/github/view.js';
import { ActionsCache } from '../store/actions-cache.js';
import { whyReadOnly } from '../store/actions-policy.js';
import { lackingFrom } from '../store/additions.js';
import { type Holdings, projectsInSnapshot } from '../store/catalogue.js';
import type { Manifest } from '../store/job-manifest.js';
import { type CacheEntry, LocalStore } from '../store/local-store.js';
import { reduceToSnapshot } from '../store/maintenance.js';
import { PackagesCache } from '../store/packages-cache.js';
import { seriesOf } from '../store/superseded.js';
import { memo } from '../workspace/memo.js';
import { hasJobSucceeded } from './baseline.js';
import { manifestIn, packagesOwnerOf } from './begin-job.js';
import { PACKAGES, SERVER, SNAPSHOT, type Step, whyDeclined } from './caches.js';
import { offerToOthers } from './catalogue.js';
import { type BegunJob, CACHE_WORKER } from './handover.js';
import { preparePackageSet } from './packages.js';
import { saveArchive, savePackages, told } from './saving.js';
import { deleteSuperseded } from './tidy.js';

/** An upload under way, or why there is none. */
type Saving = Promise<string> | string;

/** Saves what a wrapped job's calls used, and says what became of each cache. */
export async function saveJob(step: Step, { builds, packages }: BegunJob, journal: NotedCall[]): Promise<CacheUse[]> {
  const { inputs, directory, log } = step;
  const { server, environment, cacheDirectory, force } = inputs.settings;
  const owner = packagesOwnerOf(inputs);
  const set = packagesOf(journal, owner.folder);
  const next = manifestOf(journal, set, hasJobSucceeded() ? undefined : manifestIn(inputs).read());
  const declined = whyDeclined(inputs);
  const unreachable = !server && builds.status === 'unreachable' ? 'the service is not answering' : undefined;
  const readOnly = declined ?? whyReadOnly(environment) ?? unreachable;
  const caches: CacheUse[] = [];
  const note = async (name: string, read: string, what: string, saving: Saving): Promise<void> => {
    if (typeof saving === 'string') log.say(`${name} will not be saved: ${saving}.`);
    caches.push({ name, read, saved: typeof saving === 'string' ? `No: ${saving}` : await told(log, what, saving) });
  };

  if (server) {
    const remote = new JobOnServer(server, cacheDirectory, inputs.job, process.env);
    await note(SERVER, builds.text, 'to the server', declined ?? saveToServer(remote, journal, next, force));
  } else {
    const nothingNew = workIn(journal).some(({ added }) => added) ? undefined : 'this job added nothing';
    const saving = readOnly ?? nothingNew ?? saveSnapshot(step, builds, journal, next);
    await note(SNAPSHOT, builds.text, 'the build snapshot to the Actions cache', saving);
  }
  if (packages) {
    const unknown = "no restore was recorded in NuGet's usual folder";
    const upload = readOnly ?? (set ? preparePackageSet(owner, set, packages) : unknown);
    const saving =
      typeof upload === 'string' ? upload : savePackages(new PackagesCache(directory, CACHE_WORKER), upload);
    await note(PACKAGES, packages.text, 'the NuGet packages to the Actions cache', saving);
  }
  return caches;
}

async function saveToServer(
  remote: JobOnServer,
  journal: NotedCall[],
  next: Manifest,
  force: boolean,
): Promise<string> {
  const { problem, readOnly } = await remote.upload(journal, next, force);
  if (problem) throw new Error(problem);
  return readOnly
    ? `Nothing was saved to the server: ${readOnly}.`
    : `Saved to the server (${formatSize(remote.uploadedBytes)}).`;
}

async function saveSnapshot(
  { inputs, directory, log }: Step,
  { saveKey = '', inBase = [] }: BegunJob['builds'],
  journal: NotedCall[],
  next: Manifest,
): Promise<string> {
  const store = new LocalStore(inputs.settings.cacheDirectory);
  const used = [...workIn(journal).flatMap(({ inUse }) => inUse), ...manifestIn(inputs).write(next)];
  // A job that stopped short says nothing of what its later calls would have used.
  const kept = hasJobSucceeded() ? used : [...used, ...newestOfOthers(store, used)];
  reduceToSnapshot(store, lackingFrom(inBase, store, kept));
  const series = [seriesOf(saveKey)];
  try {
    const text = await saveArchive('the build snapshot', new ActionsCache(directory, CACHE_WORKER), saveKey);
    series.push(...(await offerToOthers(directory, saveKey, holdingsOf(journal), log)));
    return text;
  } finally {
    await deleteSuperseded(series, log);
  }
}

/** Where several calls built a project of one solution, the last one's record is listed. */
function holdingsOf(journal: NotedCall[]): Holdings[] {
  const all = new Map<string, Holdings>();
  for (const { subject, report, records } of workIn(journal)) {
    const { solutionKey: solution, contextHash: context } = subject;
    const { projects } = memo(all, `${context} ${solution}`, () => ({ solution, context, projects: {} }));
    Object.assign(
      projects,
      projectsInSnapshot(report.projects, (project) => records[project]),
    );
  }
  return [...all.values()];
}

/** The newest entry for each owner and context that `used` has none for. */
function newestOfOthers(store: LocalStore, used: readonly CacheEntry[]): CacheEntry[] {
  const placeOf = ({ directory, context }: CacheEntry): string => `${dirname(directory)} ${context}`;
  const taken = new Set(used.map(placeOf));
  const others = store.allEntries().filter((entry) => !taken.has(placeOf(entry)));
  return [...new Map(others.sort((a, b) => a.usedAt - b.usedAt).map((entry) => [placeOf(entry), entry])).values()];
}
