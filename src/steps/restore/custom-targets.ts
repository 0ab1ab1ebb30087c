// What custom targets do during a restore, through tasks that futd knows and through scripts.

import type { Activity, Instance } from '../../evidence/log/activity.js';
import { unwrittenOutputs } from '../../evidence/outputs/claims.js';
import { describeOutputs } from '../../evidence/outputs/describe.js';
import type { ScriptsJudged } from '../../evidence/run-scripts.js';
import { RunScripts } from '../../evidence/run-scripts.js';
import type { Witness } from '../../evidence/trace/trust.js';
import type { InputSet } from '../../inputs/input-set.js';
import type { Observer } from '../../inputs/observer.js';
import { isInstalledFile, isWithinAny, rootOf } from '../../model/paths.js';
import { Refusal } from '../../model/reasons.js';
import { type BlobOutput, isCopy } from '../../model/records.js';
import { RESTORE_FILE } from '../../workspace/clean.js';
import type { Moment } from '../../workspace/drive-clock.js';
import { sortedSet } from '../../workspace/memo.js';

export function recordCustomTargets(
  { instances }: Activity,
  buildFolders: readonly string[],
  inputs: InputSet,
  { observer, start, earlier }: { observer: Observer; start: Moment; earlier: readonly Witness[] },
): ScriptsJudged & { outputs: BlobOutput[] } {
  const scripts = new RunScripts(instances, [], inputs, observer, start);
  const known = instances.map((each) => addKnownTasks(each, buildFolders, inputs, observer));
  const written = [...known.flatMap(({ files }) => files), ...scripts.files];
  const files = new Map(sortedSet(written.filter((path) => !RESTORE_FILE.test(path))).map((path) => [path, []]));
  for (const path of unwrittenOutputs(scripts, observer)) if (!files.has(path)) inputs.add('resolved', 'file', path);
  const none = new Set<string>();
  const hints = { referenceAssemblies: none, runtimeAssemblies: none, commit: '', branch: '' };
  const described = describeOutputs({ files, inputs: none }, observer.roots, hints);
  const outputs = described.outputs.flatMap((output) => (isCopy(output) ? [] : output));
  const rewritten = scripts.rewritten().find(({ path }) => !isWithinAny(path, buildFolders));
  const problem =
    (described.tooLarge && `${described.tooLarge} is too large to store`) ??
    known.find(({ problem }) => problem)?.problem ??
    (rewritten && `${rewritten.call.description}, which looks at ${rewritten.path} and then writes it`);
  const takesBuilt = (path: string, use: string): boolean =>
    files.has(path) || RESTORE_FILE.test(path) || (use === 'name' && isWithinAny(path, buildFolders));
  const judged = scripts.judge(outputs, earlier, { folders: buildFolders, takesBuilt });
  return { ...judged, outputs, doubt: problem ? new Refusal(problem) : judged.doubt };
}

/** Gives the files that tasks with rules wrote, besides NuGet's own. Only whole files in build folders can be put back. */
function addKnownTasks(
  { effects, upToDate }: Instance,
  buildFolders: readonly string[],
  inputs: InputSet,
  observer: Observer,
): { files: string[]; problem?: string } {
  for (const path of effects.lookups) inputs.add('resolved', 'file', path);
  const skipped = upToDate.find(({ file }) => rootOf(file) !== 'dotnet');
  if (skipped)
    return { files: [], problem: `MSBuild skipped the target ${skipped.name} (${skipped.file}) by file times` };
  const isBuilt = (path: string): boolean => isWithinAny(path, buildFolders);
  const isCustom = (path: string): boolean => !RESTORE_FILE.test(path) || !isBuilt(path);
  const written = [...effects.writes, ...effects.copies.map(({ to }) => to)].filter(isCustom);
  const stray = [...effects.edits.keys()].find(isCustom) ?? written.find((path) => !isBuilt(path));
  if (stray) return { files: [], problem: `a target writes ${stray} during the restore` };
  const isFile = (path: string): boolean => observer.statsOf(path)?.isFile() ?? false;
  const read =
    written.length > 0
      ? [...Object.values(effects.reads).flatMap((each) => [...each]), ...effects.copies.map(({ from }) => from)]
      : [];
  for (const path of read)
    if (!isInstalledFile(path) && !isBuilt(path) && isFile(path)) inputs.add('resolved', 'file', path);
  return { files: written.filter(isFile) };
}
