import { dirname, join } from 'node:path';
import { parseAssets } from '../../dotnet/assets.js';
import { UnreadableLogError } from '../../dotnet/binlog/cursor.js';
import { type Activity, diagnosticsOf } from '../../evidence/log/activity.js';
import { replayedWarnings } from '../../evidence/log/diagnostics.js';
import { footprintsIn } from '../../evidence/trace/tie.js';
import {
  checkContext,
  checkRoots,
  checkSdkVariables,
  checkWatched,
  firstDifference,
  type Today,
} from '../../inputs/check.js';
import type { Observer } from '../../inputs/observer.js';
import { stagesOf } from '../../inputs/stage-hashes.js';
import { DamagedCacheError } from '../../model/errors.js';
import { FORCED, type Reason } from '../../model/reasons.js';
import { type Input, type RestoredProject, type RestoreRecord, restoreRecord } from '../../model/records.js';
import type { LocalStore } from '../../store/local-store.js';
import { isFile, readText } from '../../workspace/files.js';
import { mayRunScript } from '../foresee.js';
import { type LoggedRun, runLogged } from '../logged-run.js';
import { blobSource, placementsOf } from '../placements.js';
import type { Session } from '../session.js';
import type { Setup } from '../setup/setup.js';
import { recordRestore } from './restore-record.js';
import { withTodaysVersions } from './restore-versions.js';

export interface RestoreResult {
  succeeded: boolean;
  /** Why a real restore ran; undefined if it was skipped. */
  reason: Reason | undefined;
  /** What restore knows of the graph. May be empty. */
  projects: RestoredProject[];
  /** The MSBuild files that it read. */
  inputs?: Input[];
}

const RESTORE_TARGET = /<Target\s[^>]*Targets="[^"]*(Restore|CollectPackageReferences).*?<\/Target>/gs;

/** The name that a solution's restore records are stored under. */
export function restoreOwner({ roots, solution }: Setup): string {
  return `${roots.store(solution.entry)}/restore`;
}

/** Puts back the files of an earlier restore if nothing that it read has changed; otherwise runs a real one. */
export async function restore(session: Session): Promise<RestoreResult> {
  const { args, settings, solution } = session.setup;
  if (args.noRestore) {
    usePackageFolderIn(
      session,
      solution.named.map((project) => join(dirname(project), 'obj', 'project.assets.json')),
    );
    return { succeeded: true, reason: undefined, projects: [] };
  }
  const owner = restoreOwner(session.setup);
  let reason: Reason | undefined = settings.force ? FORCED : undefined;
  const { cache } = session;
  for (const { entry, record: last } of reason ? [] : cache.candidates(owner, restoreRecord)) {
    session.usePackageFolder(last.roots.packages);
    try {
      const today = session.look();
      const rewritten = withTodaysVersions(last, today, cache.store);
      const record = rewritten?.record ?? last;
      const difference = checkRestore(record, today);
      reason ??= difference;
      if (difference) continue;
      await putBack(record, rewritten ?? cache.store, today, session);
      if (rewritten) cache.save(owner, record, stagesOf(record), rewritten.readBlob);
      else cache.markUsed(owner, entry);
      return { succeeded: true, reason: undefined, projects: record.projects, inputs: record.inputs.msbuild };
    } catch (error) {
      if (!(error instanceof DamagedCacheError)) throw error;
      cache.reject(entry, error);
      reason ??= { code: 'OutputNotFound', detail: error.message };
    }
  }
  session.roots = session.setup.roots;
  return runRestore(session, owner, reason ?? { code: 'FirstRun', detail: 'no earlier restore is in the cache' });
}

async function putBack(
  record: RestoreRecord,
  blobs: Pick<LocalStore, 'readBlob'>,
  { observer }: Today,
  session: Pick<Session, 'emit' | 'roots' | 'placer'>,
): Promise<void> {
  const placements = placementsOf(record, observer, blobs);
  await session.placer.place(placements.filter((placement) => !session.placer.isInPlace(placement)));
  for (const diagnostic of replayedWarnings(record.warnings, session.roots))
    session.emit({ type: 'stored-warning', diagnostic });
}

async function runRestore(session: Session, owner: string, reason: Reason): Promise<RestoreResult> {
  const { args, solution, settings } = session.setup;
  session.emit({ type: 'restore-started', reason });
  const earlier = session.cache.history(owner, restoreRecord);
  const start = session.clock.mark();
  // Through `dotnet build`, so that every argument means what it does to a build's own restore. Unforced, NuGet
  // would keep what it finds in obj, where a clean build asks the feeds for newer versions and advisories.
  const forced = ['-p:RestoreForce=true', ...args.restore];
  const run = await runLogged(
    {
      verb: settings.onlyRestores ? 'restore' : 'build',
      target: solution.entry,
      args: settings.onlyRestores ? forced : [...forced, '-t:Restore'],
      watch: earlier[0]?.watched !== undefined || mayRunScriptsInRestore(reason, session.look().observer),
    },
    session,
  );
  const { succeeded } = run;
  const activity = await readLog(session, run).finally(run.discard);
  if (activity && session.watcher.hindered(footprintsIn(activity))) return runRestore(session, owner, reason);
  for (const diagnostic of activity ? diagnosticsOf(activity) : []) session.emit({ type: 'diagnostic', diagnostic });
  if (!activity || !succeeded) return { succeeded, reason, projects: [] };

  const { observer } = session.look();
  const scanner = session.newScanner();
  const { record, sdkVariables, unwatched } = recordRestore(activity, { observer, scanner, start }, earlier);
  const blobs = record.unusable ? undefined : blobSource(record, [sdkVariables], session.roots);
  session.cache.save(owner, record, stagesOf(record), blobs);
  for (const placement of placementsOf(record, observer, session.cache.store)) session.placer.accept(placement);
  if (unwatched) await session.watcher.adviseIfUnable();
  return { succeeded, reason, projects: record.projects, inputs: record.inputs.msbuild };
}

/** Paths are stored against the package folder, which only the restored files can name for certain. */
async function readLog(
  session: Pick<Session, 'roots' | 'usePackageFolder'>,
  run: LoggedRun,
): Promise<Activity | undefined> {
  try {
    const guess = session.roots;
    const activity = await run.read(guess);
    usePackageFolderIn(
      session,
      activity.instances.flatMap(({ evaluation }) => evaluation.path('ProjectAssetsFile') ?? []),
    );
    return session.roots.movedFrom(guess.paths).length === 0 ? activity : await run.read(session.roots);
  } catch (error) {
    // The build's own log will be unreadable too, and says so.
    if (error instanceof UnreadableLogError) return undefined;
    throw error;
  }
}

function usePackageFolderIn(session: Pick<Session, 'usePackageFolder'>, assetsFiles: string[]): void {
  const file = assetsFiles.find(isFile);
  const folder = file && parseAssets(readText(file))?.project?.restore?.packagesPath;
  if (folder) session.usePackageFolder(folder);
}

/** Why the restore that a record describes cannot stand for one today. */
function checkRestore(record: RestoreRecord, today: Today): Reason | undefined {
  const { observer } = today;
  const { packages, msbuild, items, resolved } = record.inputs;
  const expired = record.expires !== undefined && observer.surroundings.startedAt.getTime() > record.expires;
  return (
    checkContext(record, observer) ??
    checkRoots(record, ['workspace', 'dotnet'], observer) ??
    record.unusable ??
    firstDifference([packages, msbuild, items, resolved].flat(), observer) ??
    checkSdkVariables(record, today) ??
    checkWatched(record, observer) ??
    (expired ? { code: 'DateChanged', detail: 'NuGet audit last ran more than 24 hours ago' } : undefined)
  );
}

function mayRunScriptsInRestore({ code }: Reason, observer: Observer): boolean {
  const inRestore = (text: string): string => text.match(RESTORE_TARGET)?.join() ?? '';
  const projects = code === 'FirstRun' ? observer.surroundings.solution.named : [];
  return projects.some((path) => mayRunScript(observer.roots.store(path), [], inRestore, observer));
}
