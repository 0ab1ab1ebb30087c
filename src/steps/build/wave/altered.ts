// A wave is recorded when it ends, and by then a traversal's later script may have signed, edited or deleted a
// project's outputs. A record would put the script's work back after the script has changed or gone, and lend it to
// other entries. The log does not say what a program touches, so change times do.
import { posix } from 'node:path';
import { clockOffsetOf } from '../../../evidence/log/activity.js';
import { helpersOf, type ProjectWork } from '../../../evidence/log/work.js';
import type { BuiltProject, Claims } from '../../../evidence/outputs/claims.js';
import { isTraversal } from '../../../evidence/traversal.js';
import type { Observer } from '../../../inputs/observer.js';
import { isWithinAny } from '../../../model/paths.js';
import type { Reason } from '../../../model/reasons.js';
import type { Moment } from '../../../workspace/drive-clock.js';
import { changedAt, statOf } from '../../../workspace/files.js';

/** A drive whose clock is within this many milliseconds of the machine's is taken to have the same one. */
const SAME_CLOCK = 100;
/** The clock that dates files moves in ticks, so it may lag by this much. A short command needs less. */
const FILE_CLOCK_TICK = 16;

/** The projects whose outputs a traversal changed after they were built, each with the reason not to save it. */
export function alteredAfterBuild(
  built: readonly BuiltProject[],
  claims: ReadonlyMap<string, Claims>,
  observer: Pick<Observer, 'roots' | 'value'>,
  start: Moment,
): Map<string, Reason> {
  const { roots } = observer;
  const instances = built.flatMap(({ work }) => work.instances);
  const zone = clockOffsetOf(instances, start.local);
  const changedAfter = (path: string, logTime: number): boolean => {
    const stats = statOf(roots.locate(path));
    const lead = stats ? start.timeFor(stats) - start.local : 0;
    return stats !== undefined && changedAt(stats) > logTime - zone + (Math.abs(lead) > SAME_CLOCK ? lead : 0);
  };
  // On Windows a copy has its source's change time, and the creation time of the file that it replaces. So a file with
  // such times must hold what the log says was copied to it.
  const isUnloggedCopy = (path: string, sources: readonly string[]): boolean => {
    const stats = statOf(roots.locate(path));
    if (!stats || stats.ctimeMs >= Math.max(stats.birthtimeMs, start.timeFor(stats))) return false;
    return !sources.some((source) => observer.value('file', source) === observer.value('file', path));
  };

  const altered = new Map<string, Reason>();
  for (const { work: traversal } of built.filter(({ work }) => work.variants.every(isTraversal))) {
    const helpers = helpersOf(traversal);
    const scripts = [
      ...traversal.instances.flatMap(({ acts }) => acts.filter(({ unseen }) => unseen)),
      ...helpers.flatMap(({ acts }) => acts),
    ].sort((a, b) => a.startedAt - b.startedAt);
    const edits = [...traversal.instances, ...helpers].flatMap(({ effects }) => [...effects.edits.keys()]);
    const named = new Set(
      traversal.instances.flatMap(({ effects }) => effects.untrackedCalls.flatMap(({ paths }) => paths)),
    );
    for (const { work, layout } of scripts.length + edits.length > 0 ? below(traversal, built) : []) {
      const builtAt = Math.max(...work.variants.map((each) => each.builtAt ?? 0));
      const script = scripts.find(({ endedAt }) => endedAt > builtAt);
      // Until the script starts, other projects may have been writing into a shared folder.
      const quietFrom = instances.reduce(
        (last, each) =>
          script && each.builtAt && each.builtAt <= script.startedAt ? Math.max(last, each.builtAt) : last,
        builtAt,
      );
      const claimed = claims.get(work.project)?.files;
      const files = [...(claimed?.keys() ?? [])];
      // A folder's time shows a deletion.
      const folders = new Set(files.map((file) => posix.dirname(file)).filter((each) => isWithinAny(each, layout.all)));
      const path =
        edits.find((each) => isWithinAny(each, layout.all) || files.includes(each)) ??
        (script &&
          [...files, ...folders].find((each) =>
            changedAfter(each, quietFrom - (named.has(each) && files.includes(each) ? FILE_CLOCK_TICK : 0)),
          )) ??
        (script &&
          files.find((each) => isWithinAny(each, layout.all) && isUnloggedCopy(each, claimed?.get(each) ?? [])));
      if (path) altered.set(work.project, { code: 'NotRecorded', detail: `${traversal.project} alters ${path}` });
    }
  }
  return altered;
}

function below(traversal: ProjectWork, built: readonly BuiltProject[]): BuiltProject[] {
  const byProject = new Map(built.map((each) => [each.work.project, each]));
  const found = new Set(traversal.dependencies.keys());
  for (const project of found)
    for (const each of byProject.get(project)?.work.dependencies.keys() ?? []) found.add(each);
  return [...found].flatMap((project) => byProject.get(project) ?? []);
}
