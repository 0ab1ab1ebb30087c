import type { Wave } from '../../check/plan-wave.js';
import { writeFilter } from '../../dotnet/filter.js';
import { inject, WAVE_PROPERTY, waveInjection } from '../../dotnet/injection.js';
import { type Activity, followActivity, readActivity } from '../../record/log/activity.js';
import { isFile, remove } from '../../workspace/files.js';
import type { Session } from '../session.js';

interface WaveOptions {
  /** Start new MSBuild processes, in place of those that an earlier build left running. */
  freshNodes: boolean;
  /** Projects that must not be asked for their declared inputs, since asking fails. */
  uncollected: readonly string[];
}

/** Has MSBuild build the wave's projects and no others, and reads its log while it does. */
export async function runMSBuild(
  wave: Wave,
  { freshNodes, uncollected }: WaveOptions,
  session: Pick<Session, 'setup' | 'roots' | 'settled' | 'scratch' | 'msbuild' | 'scanAhead'>,
): Promise<{ succeeded: boolean; activity: Activity }> {
  const { roots, settled } = session;
  const { solution, args, settings } = session.setup;
  const placed = settled.all().filter(({ variants }) => variants.length > 0);
  const injection = waveInjection(
    placed.map(({ project, multiTargeted }) => ({ path: roots.locate(project), multiTargeted })),
    uncollected.map((project) => roots.locate(project)),
  );
  const injected = session.scratch.folder();
  const variables = inject(injection, injected, settings.environment);
  const members = new Set(solution.named.filter((path) => wave.has(roots.store(path))));
  const filter =
    solution.file && members.size < solution.named.length ? writeFilter(solution, solution.file, members) : undefined;
  const log = session.scratch.file('.binlog');
  try {
    const building = session.msbuild.build(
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
