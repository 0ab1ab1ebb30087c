import { completeWave, type Graph, reach, type Wave } from '../../check/plan-wave.js';
import { writeFilter } from '../../dotnet/filter.js';
import { inject, WAVE_PROPERTY, waveInjection } from '../../dotnet/injection.js';
import { FIRST_RUN } from '../../model/reasons.js';
import type { BuildFolders } from '../../model/records.js';
import { type Activity, followActivity, readActivity } from '../../record/log/activity.js';
import { applyTrackingLogs } from '../../record/log/tracking-logs.js';
import { workOf } from '../../record/log/work.js';
import { type BuiltProject, claimOutputs } from '../../record/outputs/claims.js';
import { layoutOf } from '../../record/outputs/folders.js';
import { measureSources } from '../../record/outputs/rewritten.js';
import { builtOverLeftovers, skippedOutputs } from '../../record/wave-records.js';
import { cleanOutputs } from '../../workspace/clean.js';
import { isFile, remove } from '../../workspace/files.js';
import type { Progress } from '../progress.js';
import type { Session } from '../session.js';
import { whyNoPartialBuilds } from '../setup/unsupported.js';
import { misplacedProjects } from './review-wave.js';
import { hasErrors, settleWave, whyUncollected } from './settle-wave.js';

/** After this many tries, a wave is built with nothing placed, which cannot go wrong in the same way. */
const TRIES_WITH_PLACED_PROJECTS = 3;
const OWN_TASK = /<UsingTask\s(?![^>]*CodeTaskFactory)[^>]*AssemblyFile/;

/** Builds and records a wave, repeating it if a placed project or an old file made it differ from a clean build. */
export async function runWave(chosen: Wave, graph: Graph, session: Session, progress: Progress): Promise<void> {
  const { settled, roots } = session;
  const seenFolders = new Map<string, { folders: BuildFolders; skipped: string[] }>();
  for (const [project, { reason, record }] of graph) {
    // With any other reason, its MSBuild files may have been mended.
    if (record?.failingCollector && reason.code === 'Uncacheable')
      progress.failingCollectors.set(project, record.failingCollector);
  }
  const freshNodes = hasOwnTasks(graph, session, progress);
  const whyAll = whyNoPartialBuilds(session.setup);
  const others = whyAll
    ? [...graph].map(([project, node]) => [project, node.state === 'stale' ? node.reason : whyAll] as const)
    : [];
  let wave = completeWave(new Map([...others, ...chosen]), graph);
  for (let attempt = 1; ; attempt++) {
    reopenAround(wave, graph, progress);
    const cleaned = [...wave.keys()].flatMap((project) =>
      clean(project, graph, seenFolders.get(project), session, progress),
    );
    const { observer: early } = session.look();
    const { listing } = early;
    const leftovers = {
      folders: new Set(cleaned),
      files: new Set([...new Set(cleaned)].flatMap((folder) => listing.everyFile(folder))),
    };
    const projects = [...wave].map(([path, reason]) => ({ path, reason }));
    session.emit({ type: 'wave-started', projects, repeated: attempt > 1 });
    // Marked first, so that a file which is edited while it is measured counts as changed.
    const start = session.clock.mark();
    const before = measureSources(new Map(projects.map(({ path }) => [path, graph.get(path)?.record])), early);
    const { succeeded, activity } = await runMSBuild(wave, freshNodes, session, progress);

    for (const instance of activity.instances) if (instance.built) applyTrackingLogs(instance, roots);
    const { observer } = session.look();
    const built = [...workOf(activity, (project) => (settled.get(project)?.variants.length ?? 0) > 0).values()].map(
      (work): BuiltProject => ({
        work,
        layout: layoutOf(
          work.project,
          work.variants.map(({ evaluation }) => evaluation),
          roots,
        ),
      }),
    );
    const claims = claimOutputs(built, observer, { moment: start, ...leftovers });

    const again: Wave = new Map();
    for (const [project, { reason, lasting }] of misplacedProjects(activity, (each) => settled.get(each))) {
      again.set(project, reason);
      if (lasting) progress.buildsWithDependants.add(project);
    }
    for (const { project, failingCollector } of activity.instances) {
      if (failingCollector === undefined) continue;
      progress.failingCollectors.set(project, failingCollector);
      again.set(project, whyUncollected(failingCollector));
    }
    for (const each of built) {
      const { project, instances } = each.work;
      const dirty = !seenFolders.has(project) && builtOverLeftovers(each, claims.get(project));
      // The solution was not asked for it, so some of its frameworks may be missing.
      const partial =
        progress.named.has(project) && !wave.has(project) && !progress.hasFailed(project) && !hasErrors(instances);
      if (!again.has(project) && (dirty || partial)) {
        again.set(project, graph.get(project)?.reason ?? FIRST_RUN);
      }
    }
    if (again.size === 0 || attempt > TRIES_WITH_PLACED_PROJECTS) {
      return settleWave(
        { wave, graph, succeeded, activity, built, claims, observer, start, before },
        session,
        progress,
      );
    }

    for (const { work, layout } of built) {
      seenFolders.set(work.project, { folders: layout, skipped: skippedOutputs(work.instances, layout.all) });
      again.set(work.project, again.get(work.project) ?? graph.get(work.project)?.reason ?? FIRST_RUN);
    }
    if (attempt === TRIES_WITH_PLACED_PROJECTS) {
      for (const project of graph.keys())
        again.set(project, { code: 'NeededInWave', detail: 'building with projects from the cache kept going wrong' });
    }
    wave = completeWave(new Map([...again, ...wave]), graph);
  }
}

/** What is built again must be checked again by all that depend on it. */
function reopenAround(wave: Wave, graph: Graph, progress: Progress): void {
  const dependantsOf = (project: string): string[] =>
    [...graph].filter(([, node]) => node.dependencies.includes(project)).map(([path]) => path);
  const rebuilt = [...wave.keys()].filter((project) => progress.isDecided(project));
  for (const project of [...rebuilt, ...reach(rebuilt, dependantsOf)]) progress.reopen(project);
}

/** A target that MSBuild skips by file times logs no inputs, and may be wrong. Gives the folders that it cleaned. */
function clean(
  project: string,
  graph: Graph,
  seen: { folders: BuildFolders; skipped: string[] } | undefined,
  { roots, settled, setup }: Session,
  progress: Progress,
): string[] {
  const record = graph.get(project)?.record;
  // Restore sees every framework, so its folders are the build's only when all of them are built.
  const everyFramework =
    progress.named.has(project) && !setup.args.properties.some(([name]) => /^TargetFramework$/i.test(name));
  const folders =
    seen?.folders ?? record?.folders ?? (everyFramework ? progress.restoredProject(project)?.folders : undefined);
  const written = [...(record?.outputs.map(({ path }) => path) ?? []), ...(seen?.skipped ?? [])];
  if (folders) cleanOutputs(roots, project, folders, written, (path) => settled.claimsOn(path).length > 0);
  return folders ? [...folders.intermediate, ...folders.output] : [];
}

/** An MSBuild process that is left from an earlier build would go on running the old version of such a task. */
function hasOwnTasks(graph: Graph, session: Session, progress: Progress): boolean {
  const { observer } = session.look();
  const inputs = [
    progress.restoreInputs,
    ...[...graph.values()].map(({ record }) => record?.inputs.msbuild ?? []),
  ].flat();
  const imports = inputs.flatMap(([kind, name]) => (kind === 'file' || kind === 'import' ? name : []));
  return [...new Set([...graph.keys(), ...imports])].some((path) => OWN_TASK.test(observer.textOf(path) ?? ''));
}

async function runMSBuild(
  wave: Wave,
  freshNodes: boolean,
  session: Session,
  progress: Progress,
): Promise<{ succeeded: boolean; activity: Activity }> {
  const { roots, settled } = session;
  const { solution, args, settings } = session.setup;
  const placed = settled.all().filter(({ variants }) => variants.length > 0);
  const injection = waveInjection(
    placed.map(({ project, multiTargeted }) => ({ path: roots.locate(project), multiTargeted })),
    [...progress.failingCollectors.keys()].map((project) => roots.locate(project)),
  );
  const injected = session.scratchFolder();
  const variables = inject(injection, injected, settings.environment);
  const members = new Set(solution.named.filter((path) => wave.has(roots.store(path))));
  const filter =
    solution.file && members.size < solution.named.length ? writeFilter(solution, solution.file, members) : undefined;
  const log = session.scratchFile('.binlog');
  try {
    progress.waves++;
    const building = session.dotnetBuild(
      filter ?? solution.entry,
      [...args.build, '--no-restore', `-p:${WAVE_PROPERTY}=true`, ...(freshNodes ? ['-nodeReuse:false'] : [])],
      log,
      variables,
    );
    const followed = await followActivity(log, building, session.scanAhead, roots, injected);
    const succeeded = await building;
    // With no log after a failure, MSBuild did not start, and dotnet has said why.
    const started = succeeded || isFile(log);
    return {
      succeeded,
      activity: started ? (followed ?? (await readActivity(log, roots, injected))) : { instances: [], diagnostics: [] },
    };
  } finally {
    if (filter) remove(filter);
    remove(log);
  }
}
