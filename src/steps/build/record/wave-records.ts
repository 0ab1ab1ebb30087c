import { type ProjectWork, untrackedCallsOf } from '../../../evidence/log/work.js';
import type { BuiltProject, Claims } from '../../../evidence/outputs/claims.js';
import { layoutOf } from '../../../evidence/outputs/folders.js';
import { scriptsOf } from '../../../evidence/trace/scripts.js';
import type { Observer } from '../../../inputs/observer.js';
import { isWithinAny, rootOf } from '../../../model/paths.js';
import { blankRecord, outputsOf, type Recording, type RecordingContext, recordProject } from './project-record.js';
import { isDeclared } from './uncacheable.js';

export function builtProjectOf(work: ProjectWork, observer: Observer): BuiltProject {
  const evaluations = work.variants.map(({ evaluation }) => evaluation);
  const layout = layoutOf(work.project, evaluations, observer.roots);
  const scripts = isDeclared(work, observer) ? undefined : scriptsOf(untrackedCallsOf(work), layout.all, observer);
  return { work, layout, scripts };
}

/** Records and settles the projects that a wave built without error, one at a time, since each holds large texts. */
export function* recordWave(
  projects: readonly BuiltProject[],
  claims: ReadonlyMap<string, Claims>,
  context: RecordingContext,
): Generator<Recording> {
  const { observer } = context;
  const { settled } = observer.surroundings;
  const drafts = new Map(
    projects.flatMap((built) => {
      const claimed = claims.get(built.work.project);
      return claimed
        ? [[built.work.project, { built, claimed, described: outputsOf(built, claimed, observer) }] as const]
        : [];
    }),
  );
  // Every project's outputs must be known before any project's reads can be traced to their writers.
  for (const [project, { built, described }] of drafts) {
    settled.add({ ...blankRecord(project, observer), folders: built.layout, outputs: described.outputs });
  }

  const visited = new Set<string>();
  function* visit(project: string): Generator<Recording> {
    const draft = drafts.get(project);
    if (!draft || visited.has(project)) return;
    visited.add(project);
    for (const dependency of [...draft.built.work.dependencies.keys(), ...observer.solutionDependencies(project)])
      yield* visit(dependency);
    let recording = recordProject(draft.built, draft.claimed, draft.described, context);
    // The project's reads may lead to a project that it never asked for.
    const late = recording.record.dependencies.filter((each) => drafts.has(each.project) && !visited.has(each.project));
    if (late.length > 0) {
      for (const dependency of late) yield* visit(dependency.project);
      recording = recordProject(draft.built, draft.claimed, draft.described, context);
    }
    settled.add(recording.record);
    yield recording;
  }
  for (const project of drafts.keys()) yield* visit(project);
}

/** Whether files from before the wave may have made MSBuild skip work that a clean build does. */
export function builtOverLeftovers({ work, layout }: BuiltProject, claims: Claims | undefined): boolean {
  return claims?.leftover !== undefined || skippedOutputs(work.instances, layout.all).length > 0;
}

/** The outputs, within `folders`, of custom targets that were skipped as up to date. */
export function skippedOutputs(instances: BuiltProject['work']['instances'], folders: readonly string[]): string[] {
  return instances
    .flatMap(({ upToDate }) => upToDate)
    .filter(({ file }) => rootOf(file) !== 'dotnet')
    .flatMap(({ outputs }) => outputs)
    .filter((path) => isWithinAny(path, folders));
}
