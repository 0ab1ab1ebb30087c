// What custom targets do during a restore. As in a build, a project's declaration vouches for its scripts and unknown
// tasks, and the others must have been watched.

import { posix } from 'node:path';
import type { Activity, Instance } from '../../evidence/log/activity.js';
import { declaredBy } from '../../evidence/log/declared.js';
import { describeOutputs } from '../../evidence/outputs/describe.js';
import { addScriptInputs } from '../../evidence/trace/inputs.js';
import { type SeenScript, scriptsOf, seenIn } from '../../evidence/trace/scripts.js';
import { judgeScripts, type Witness } from '../../evidence/trace/trust.js';
import type { InputSet } from '../../inputs/input-set.js';
import type { Observer } from '../../inputs/observer.js';
import { isInstalledFile, isWithinAny, isWritable, rootOf } from '../../model/paths.js';
import type { Reason } from '../../model/reasons.js';
import { type BlobOutput, isCopy, type Watched } from '../../model/records.js';
import { RESTORE_FILE } from '../../workspace/clean.js';
import type { Moment } from '../../workspace/drive-clock.js';
import { sortedSet } from '../../workspace/memo.js';

export interface RestoreScripts {
  outputs: BlobOutput[];
  watched?: Watched;
  /** Why the restore cannot be skipped next time. */
  doubt?: Reason | undefined;
  /** They were not watched, and need to be. */
  unwatched: boolean;
}

type Context = { observer: Observer; start: Moment; earlier: readonly Witness[] };

export function recordRestoreScripts(
  { instances }: Activity,
  buildFolders: readonly string[],
  inputs: InputSet,
  context: Context,
): RestoreScripts {
  const { observer, earlier } = context;
  const running = instances.filter(({ effects }) => effects.untrackedCalls.length > 0);
  for (const { project } of running) inputs.add('msbuild', 'rules', project);
  const declared = running.filter(
    ({ project, evaluation }) => observer.rulesFor(project).cacheable ?? evaluation.isTrue('FutdCacheable'),
  );
  const calls = running.filter((each) => !declared.includes(each)).flatMap(({ effects }) => effects.untrackedCalls);
  const scripts = scriptsOf(calls, [], observer);
  const seen = seenIn(scripts);
  const known = instances.map((each) => addKnownTasks(each, buildFolders, inputs, context));
  const written = [
    ...known.flatMap(({ files }) => files),
    ...declared.flatMap((each) => addDeclared(each, inputs, context)),
    ...seen.flatMap(({ files }) => files),
  ];
  const files = new Map(sortedSet(written.filter((path) => !RESTORE_FILE.test(path))).map((path) => [path, []]));
  const hints = {
    referenceAssemblies: new Set<string>(),
    runtimeAssemblies: new Set<string>(),
    commit: '',
    branch: '',
  };
  const described = describeOutputs({ files, inputs: new Set() }, observer.roots, hints);
  const outputs = described.outputs.flatMap((output) => (isCopy(output) ? [] : output));
  const problem = described.tooLarge
    ? `${described.tooLarge} is too large to store`
    : (known.find(({ problem }) => problem)?.problem ?? rewrittenBy(seen, buildFolders, context));
  const refusal = problem === undefined ? undefined : ({ code: 'Uncacheable', detail: problem } as const);
  if (!scripts) return { outputs, doubt: refusal, unwatched: false };

  const folder = posix.dirname(observer.roots.store(observer.surroundings.solution.entry));
  const takesBuilt = (path: string, use: string): boolean =>
    files.has(path) || RESTORE_FILE.test(path) || (use === 'name' && isWithinAny(path, buildFolders));
  const scriptInputs =
    scripts.state === 'seen'
      ? addScriptInputs(seen, { folder, inputs, folders: buildFolders, takesBuilt }, observer)
      : undefined;
  const { watched, doubt } = judgeScripts(
    { scripts, inputs: scriptInputs, before: [], outputs, earlier, folder },
    observer,
  );
  return { outputs, watched, doubt: refusal ?? doubt, unwatched: scripts.state === 'unwatched' };
}

/** Gives the files that tasks with rules wrote, besides NuGet's own. Only whole files in build folders can be put back. */
function addKnownTasks(
  { effects, upToDate }: Instance,
  buildFolders: readonly string[],
  inputs: InputSet,
  { observer }: Context,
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

/** Gives the declared outputs that the restore wrote. */
function addDeclared(instance: Instance, inputs: InputSet, { observer, start }: Context): string[] {
  const rules = observer.rulesFor(instance.project);
  const items = declaredBy([instance], observer.roots);
  for (const name of rules.variables) inputs.add('msbuild', 'variable', name.toUpperCase());
  for (const pattern of [...rules.inputs, ...items.inputs.keys()]) inputs.addMatches('resolved', pattern);
  const outputs = [...items.outputs, ...rules.outputs.flatMap((glob) => observer.listing.glob(glob))];
  return outputs.filter((path) => isWritable(path) && start.precedesChangeOf(observer.roots.locate(path)));
}

/** Nothing measures the sources before a restore, so what a step found in one that it then wrote is not known. */
function rewrittenBy(
  seen: readonly SeenScript[],
  buildFolders: readonly string[],
  { observer }: Context,
): string | undefined {
  for (const { call, footprint, files } of seen) {
    const wasSought = (path: string): boolean =>
      [footprint.read, footprint.found, footprint.missing].some((paths) => paths.has(observer.roots.locate(path)));
    const path = files.find((each) => !isWithinAny(each, buildFolders) && wasSought(each));
    if (path) return `${call.description}, which looks at ${path} and then writes it`;
  }
  return undefined;
}
