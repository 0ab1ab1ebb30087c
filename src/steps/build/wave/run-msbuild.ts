import { isGraphSwitch, readArguments } from '../../../dotnet/arguments.js';
import { WAVE_PROPERTY, waveInjection, withStandIns } from '../../../dotnet/injection.js';
import { MANAGED_PROJECT } from '../../../dotnet/plain-mappings.js';
import type { Activity } from '../../../evidence/log/activity.js';
import { isFile, remove } from '../../../workspace/files.js';
import { type LoggedRun, runLogged } from '../../logged-run.js';
import type { Session } from '../../session.js';
import type { Graph, Wave } from '../graph/graph.js';
import { writeDriver } from './driver.js';
import { writeFilter } from './filter.js';
import { planRequests } from './plan-requests.js';

interface WaveOptions {
  /** Start new MSBuild processes, in place of those that an earlier build left running. */
  freshNodes: boolean;
  /** Projects that must not be asked for their declared inputs, since asking fails. */
  uncollected: readonly string[];
  /** One of the wave's projects is expected to run a script or an unknown task. */
  watch: boolean;
  /** Takes MSBuild's warnings and errors. */
  held: string[];
}

/** Has MSBuild build the wave's projects and no others, and reads its log while it does. */
export async function runMSBuild(
  wave: Wave,
  graph: Graph,
  { freshNodes, uncollected, watch, held }: WaveOptions,
  session: Pick<Session, 'setup' | 'roots' | 'settled' | 'scratch' | 'msbuild' | 'watcher' | 'scanAhead'>,
): Promise<{ succeeded: boolean; activity: Activity }> {
  const { roots, settled } = session;
  const { solution, args } = session.setup;
  const placed = settled
    .all()
    .filter(({ variants }) => variants.length > 0)
    .map(({ project, multiTargeted }) => ({ path: roots.locate(project), multiTargeted }));
  const injection = waveInjection(
    placed,
    uncollected.map((project) => roots.locate(project)),
  );
  const mayTraverse = (project: string): boolean =>
    !MANAGED_PROJECT.test(project) || graph.get(project)?.record?.traversal !== undefined;
  const needsStandIns = !solution.file && [...wave.keys()].some(mayTraverse);
  // A graph would build every reference, placed or not.
  const switches = readArguments(args.build).flatMap((each) => (isGraphSwitch(each) ? [] : each.words));
  if (watch && (await session.watcher.canWatch())) {
    // A compiler server that started under strace would stay slow for as long as it lives.
    session.msbuild.warmUpCompiler();
    await session.msbuild.warmUp;
  }
  const partialEntry = writePartialEntry(wave, graph, session);
  let run: LoggedRun | undefined;
  try {
    run = await runLogged(
      {
        verb: 'build',
        target: partialEntry ?? solution.entry,
        args: [...switches, '--no-restore', `-p:${WAVE_PROPERTY}=true`, ...(freshNodes ? ['-nodeReuse:false'] : [])],
        injection: needsStandIns ? withStandIns(injection, placed) : injection,
        watch,
        held,
      },
      session,
    );
    const { succeeded } = run;
    // With no log after a failure, MSBuild did not start, and dotnet has said why.
    const started = succeeded || isFile(run.log);
    return {
      succeeded,
      activity: started ? await run.read(roots) : { instances: [], diagnostics: [], nodes: new Map() },
    };
  } finally {
    if (partialEntry) remove(partialEntry);
    run?.discard();
  }
}

/** A filter or a driver that asks for the wave's projects alone. Undefined if the user's own entry does that. */
function writePartialEntry(
  wave: Wave,
  graph: Graph,
  { setup, roots }: Pick<Session, 'setup' | 'roots'>,
): string | undefined {
  const { solution } = setup;
  const members = new Set(solution.named.filter((path) => wave.has(roots.store(path))));
  if (solution.file)
    return members.size < solution.named.length ? writeFilter(solution, solution.file, members) : undefined;
  const named = [...wave.keys()].filter((project) => graph.get(project)?.named);
  const builds = [
    ...named.map((project) => ({ path: roots.locate(project), set: [], unset: [] })),
    ...[...planRequests(wave, graph)].flatMap(([project, variants]) =>
      [...variants.values()].map((request) => ({ path: roots.locate(project), ...request })),
    ),
  ];
  return builds.length > members.size ? writeDriver(solution.entry, builds) : undefined;
}
