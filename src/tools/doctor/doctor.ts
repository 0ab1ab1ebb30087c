import { writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { Performed } from '../../call/perform.js';
import { perform } from '../../call/perform.js';
import { inject } from '../../dotnet/injection.js';
import type { Instance } from '../../evidence/log/activity.js';
import { readActivity } from '../../evidence/log/read-activity.js';
import { readTargetRuns, type TargetRun } from '../../evidence/log/target-runs.js';
import type { Diagnosis } from '../../model/diagnosis.js';
import { InterruptedError, UsageError } from '../../model/errors.js';
import type { Emit } from '../../model/events.js';
import { projectRecord } from '../../model/records.js';
import type { Settings } from '../../model/settings.js';
import { planBuild } from '../../steps/build/build.js';
import { OWN_PROCESSES } from '../../steps/msbuild.js';
import { Session } from '../../steps/session.js';
import { type Setup, setUp } from '../../steps/setup/setup.js';
import { cleanOutputs, RESTORE_FILE } from '../../workspace/clean.js';
import { DriveClock, type Moment } from '../../workspace/drive-clock.js';
import { duplicateWorkspace } from '../../workspace/duplicate.js';
import { isFile, namesIn, remove } from '../../workspace/files.js';
import { Roots } from '../../workspace/roots.js';
import { diagnoseDesignTime } from './design-time.js';
import { DESIGN_TIME_INJECTION, designTimeDriver } from './design-time-build.js';
import { uncacheableFindings, unstableInputs, withoutReferenceAssembly } from './lost-hits.js';
import { writeDeclarations } from './write.js';

/** `futd doctor`. It builds a copy of the workspace with an empty cache, so that it sees everything and leaves no trace. */
export async function doctor(setup: Setup, write: boolean, emit: Emit, signal: AbortSignal): Promise<Diagnosis> {
  const original = new Session({ ...setup, settings: { ...setup.settings, readOnly: true } }, emit, signal);
  if (write && !(await original.watcher.canWatch())) {
    original.close();
    throw new UsageError(
      '--write needs to watch the build, which takes Linux and a working strace, without --no-watch or --msbuild.',
    );
  }
  const copy = duplicateWorkspace(setup.roots, original.look().observer.listing.glob('**'));
  try {
    const logs = original.scratch.folder();
    const settings = {
      ...settingsIn(copy, setup),
      cacheDirectory: original.scratch.folder(),
      logDirectory: logs,
      watchAll: true,
    };
    const start = new DriveClock(copy).mark();
    const built = await perform(
      { plan: planBuild('build', settings), setup: await setUp(settings, signal) },
      emit,
      signal,
    );
    if (signal.aborted) throw new InterruptedError();
    const log = namesIn(logs).findLast((name) => name.endsWith('-build.binlog'));
    const written = write && built.report.success ? await writeDeclarations(built.session, setup) : undefined;
    const diagnosis = await diagnose(built, log && join(logs, log), start, original).finally(() =>
      built.session.close(),
    );
    return { ...diagnosis, written };
  } finally {
    original.close();
    remove(copy);
  }
}

function settingsIn(copy: string, { settings, roots, solution }: Setup): Settings {
  const there = new Roots({ ...roots.paths, workspace: copy });
  const moved = (text: string): string => there.adopt(text, roots.paths);
  return {
    ...settings,
    directory: moved(settings.directory),
    solution: join(copy, relative(roots.paths.workspace, solution.entry)),
    dotnetArguments: settings.dotnetArguments.filter((argument) => argument !== '--no-restore').map(moved),
    environment: {
      ...Object.fromEntries(Object.entries(settings.environment).map(([name, value]) => [name, value && moved(value)])),
      // On Windows, a process that stayed in the copy would keep it from being removed.
      ...(process.platform === 'win32' && OWN_PROCESSES),
    },
    readOnly: false,
  };
}

async function diagnose(
  { report, session }: Performed,
  log: string | undefined,
  start: Moment,
  original: Pick<Session, 'cache' | 'look'>,
): Promise<Diagnosis> {
  const { roots, settled } = session;
  const { observer } = session.look();
  const records = settled.all().sort((a, b) => (a.project < b.project ? -1 : 1));
  const instances = log
    ? (await readActivity(log, roots)).instances.filter(({ built, isSolution }) => built && !isSolution)
    : [];
  const written = observer.listing
    .glob('**')
    .filter(
      (path) =>
        start.precedesChangeOf(roots.locate(path)) && settled.claimsOn(path).length === 0 && !RESTORE_FILE.test(path),
    );
  const callsIn = (project: string) =>
    instances.flatMap((each) => (each.project === project ? each.effects.untrackedCalls : []));
  const users = original.look().observer;
  const findings = {
    uncacheable: records.flatMap((record) => uncacheableFindings(record, callsIn(record.project), written, observer)),
    unstableInputs: records.flatMap((record) =>
      unstableInputs(record, original.cache.history(record.project, projectRecord), users),
    ),
    noReferenceAssembly: withoutReferenceAssembly(records, observer),
  };

  // As in a fresh clone that is opened in an editor.
  for (const { project, folders } of records) cleanOutputs(roots, project, folders, [], () => false);
  const designTime = diagnoseDesignTime(
    log ? await readTargetRuns(log, roots) : [],
    await buildForDesignTime(instances, session),
  );
  return {
    version: 1,
    command: 'doctor',
    success: report.success && designTime.failures.length === 0,
    error: report.success ? undefined : (report.error ?? 'The build failed, so some projects were not examined.'),
    solution: report.solution,
    projectCount: report.projects.length,
    ...findings,
    designTime,
  };
}

async function buildForDesignTime(
  instances: readonly Instance[],
  session: Pick<Session, 'setup' | 'emit' | 'roots' | 'scratch' | 'msbuild'>,
): Promise<TargetRun[]> {
  const inner = instances.filter(({ evaluation }) => !evaluation.isTrue('IsCrossTargetingBuild'));
  if (inner.length === 0) return [];
  const folder = session.scratch.folder();
  const driver = join(folder, 'design-time.proj');
  writeFileSync(
    driver,
    designTimeDriver(inner.map(({ evaluation, globals }) => ({ path: evaluation.project, globals }))),
  );
  const log = session.scratch.file('.binlog');
  session.emit({ type: 'design-time-build-started' });
  await session.msbuild.build(
    driver,
    ['--no-restore'],
    log,
    inject(DESIGN_TIME_INJECTION, folder, session.setup.settings.environment),
  );
  if (!isFile(log)) throw new Error('MSBuild did not start the design-time build.');
  const runs = await readTargetRuns(log, session.roots);
  // The driver's own error only echoes a project's, unless none has any.
  const ofProjects = runs.filter(({ file }) => file !== session.roots.store(driver));
  return ofProjects.some(({ errors }) => errors.length > 0) ? ofProjects : runs;
}
