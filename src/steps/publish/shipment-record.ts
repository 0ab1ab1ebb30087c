// A shipment is what `dotnet publish` or `dotnet pack` does once its projects are built.
//
// futd first brings the projects up to date, and then runs the real command, in which MSBuild finds nothing to compile.
// So the results are dotnet's own, whatever a project hooks into its build. That run gets one record, for all of its
// projects: what its log shows that it read, and the whole of each project's record, since a target that MSBuild passed
// over logs nothing. With `--no-build` there are no such records, and the build's outputs count as any other file.
//
// A file left by an earlier shipment can make MSBuild pass over work too, and the record would then lack files for ever.
// So a run that met one is never reused.

import { posix } from 'node:path';
import { type Activity, diagnosticsOf } from '../../evidence/log/activity.js';
import { storedWarnings } from '../../evidence/log/diagnostics.js';
import { addAll } from '../../evidence/log/tasks/effects.js';
import { instancesByProject } from '../../evidence/log/work.js';
import type { BuiltProject } from '../../evidence/outputs/claims.js';
import { unwrittenOutputs } from '../../evidence/outputs/claims.js';
import { type DescribedOutputs, describeOutputs } from '../../evidence/outputs/describe.js';
import { layoutOf } from '../../evidence/outputs/folders.js';
import { ProjectInputs } from '../../evidence/project-inputs.js';
import { RunScripts } from '../../evidence/run-scripts.js';
import { recordStamps } from '../../evidence/stamps.js';
import type { Witness } from '../../evidence/trace/trust.js';
import type { Scanner } from '../../evidence/xml/scanner.js';
import { InputSet } from '../../inputs/input-set.js';
import type { Observer } from '../../inputs/observer.js';
import { isInstalledFile, isWithinAny, isWritable } from '../../model/paths.js';
import type { Reason } from '../../model/reasons.js';
import { Refusal } from '../../model/reasons.js';
import { FORMAT_VERSION, type Input, isCopy, type ShipmentRecord, STAGES } from '../../model/records.js';
import type { ShippingVerb } from '../../model/shipping.js';
import { listedOutputs, RESTORE_FILE } from '../../workspace/clean.js';
import type { Moment } from '../../workspace/drive-clock.js';
import { statOf } from '../../workspace/files.js';
import { fixedPartOf } from '../../workspace/glob.js';
import { sha256 } from '../../workspace/hash.js';
import { sortedSet } from '../../workspace/memo.js';
import { judgeShipmentScripts } from './scripts.js';
import { claimShippedFiles, destinationsOf, type ShippedFiles } from './shipped.js';

export interface ShipmentContext {
  verb: ShippingVerb;
  observer: Observer;
  scanner: Scanner;
  start: Moment;
  /** Files that were removed just before it began. On Windows one that takes such a place keeps the old one's date. */
  removed: ReadonlySet<string>;
  /** The stored records of this shipment, in any context. */
  earlier: readonly Witness[];
}

/** Makes the record of a shipment that succeeded, less what its caller saw: its lines and its time. */
export function recordShipment(
  activity: Activity,
  { verb, observer, scanner, start, removed, earlier }: ShipmentContext,
): { record: ShipmentRecord; sdkVariables: string; unwatched: boolean } {
  const { roots } = observer;
  const { settled, solution } = observer.surroundings;
  const projects = projectsIn(activity, observer);
  const isNew = (path: string): boolean => removed.has(path) || start.precedesChangeOf(roots.locate(path));
  const leftOut = leftOutOf(activity, verb);
  const inputs = new InputSet(observer);
  const all = projects.flatMap(({ work }) => work.instances);
  const scripts = new RunScripts(all, destinationsOf(all, roots), inputs, observer, start);
  const shipped = claimShippedFiles(projects, observer, isNew, scripts.files);
  const described = describeShipped(shipped, observer);
  const own = new Set(described.outputs.map(({ path }) => path));

  const sdkVariables = new Set<string>();
  const listings: ShipmentRecord['listings'] = [];
  const stamps: ShipmentRecord['stamps'] = { height: [], exact: [] };
  const problems: string[] = [];
  for (const file of new Set([solution.entry, solution.file ?? solution.entry]))
    inputs.add('msbuild', 'file', roots.store(file));
  for (const { project } of settled.all()) inputs.add('items', 'contents', project);
  for (const built of projects) {
    const { work } = built;
    const gathered = new ProjectInputs(built, described, observer);
    const findings = gathered.addMSBuildFiles(scanner);
    gathered.addReads();
    const isPassedOver = leftOut.includes(work.project) && !work.instances.some((each) => each.built);
    const runsUnseenCode = scripts.declared.some(({ project }) => project === work.project);
    if (runsUnseenCode || (!settled.get(work.project) && !isPassedOver)) {
      listings.push({ project: work.project, folder: gathered.addFolder('all') });
      // With no record of its build, any of its products may have been read through an item's metadata.
      for (const path of listedOutputs(roots, built.layout))
        if (!isWithinAny(path, built.layout.intermediate) && !own.has(path)) inputs.add('resolved', 'file', path);
    }
    const { height, exact } = recordStamps(work, described, observer, gathered.inputs);
    Object.assign(stamps, { height: union(stamps.height, height), exact: union(stamps.exact, exact) });
    addAll(sdkVariables, findings.sdkVariables);
    if (findings.volatile) problems.push(findings.volatile);
    const stages = gathered.inputs.build();
    for (const stage of STAGES.slice(1)) for (const [kind, name] of stages[stage]) inputs.add(stage, kind, name);
    for (const [kind, name] of gathered.dependencies.build(false).flatMap((each) => each.inputs))
      inputs.add('resolved', kind, name);
    inputs.list(listings.at(-1)?.folder.files ?? []);
    addProbesOfBuildFolders(built, shipped, scanner, observer, inputs);
  }
  for (const output of described.outputs) {
    if (isCopy(output) && !isInstalledFile(output.from) && !own.has(output.from))
      inputs.add('resolved', settled.claimsOn(output.from).length > 0 ? 'output' : 'file', output.from);
  }
  for (const path of unwrittenOutputs(scripts, observer))
    if (!own.has(path) && !shipped.isFromBuild(path)) inputs.add('resolved', 'file', path);

  const directories = sortedSet([
    ...all.flatMap(({ effects }) => [...effects.directories]),
    ...scripts.seen.flatMap(({ folders }) => folders),
  ]);
  const judged = judgeShipmentScripts(
    scripts,
    { shipped, outputs: described.outputs, directories, inputs, earlier, start },
    observer,
  );
  const changed = inputs.changedSince(start, (path) => shipped.files.has(path) || shipped.isFromBuild(path));
  const variableNames = sortedSet(sdkVariables).join('\n');
  const record: ShipmentRecord = {
    version: FORMAT_VERSION,
    roots: roots.paths,
    unusable:
      whyNeverReused(projects, shipped, described.tooLarge, problems[0], observer) ??
      (judged.doubt?.code === 'Uncacheable' ? judged.doubt : (whyUnsound(projects, shipped, changed) ?? judged.doubt)),
    watched: judged.watched,
    inputs: inputs.build(),
    sdkVariables: sha256(variableNames),
    warnings: storedWarnings(diagnosticsOf(activity), roots),
    boundTo: [...described.boundTo.keys()].sort(),
    listings,
    stamps,
    leftOut,
    destinations: shipped.destinations,
    directories: directories.filter((path) => isWritable(path) && statOf(roots.locate(path))?.isDirectory()),
    outputs: described.outputs,
    lines: [],
    milliseconds: 0,
  };
  return { record, sdkVariables: variableNames, unwatched: judged.unwatched };
}

export function leftOutOf(activity: Activity, verb: ShippingVerb): string[] {
  const property = verb === 'pack' ? 'IsPackable' : 'IsPublishable';
  return [...instancesByProject(activity)]
    .filter(([, instances]) => instances.every(({ evaluation }) => evaluation.isFalse(property)))
    .map(([project]) => project)
    .sort();
}

function projectsIn(activity: Activity, { roots }: Observer): BuiltProject[] {
  return [...instancesByProject(activity)].map(([project, instances]) => ({
    work: { project, variants: instances, instances, named: new Set(), callers: [], dependencies: new Map() },
    layout: layoutOf(
      project,
      instances.map(({ evaluation }) => evaluation),
      roots,
    ),
  }));
}

/** A file of the build that was written again with the same bytes stays the build's. */
function describeShipped(shipped: ShippedFiles, observer: Observer): DescribedOutputs {
  const described = describeOutputs(shipped, observer.roots, {
    referenceAssemblies: new Set(),
    runtimeAssemblies: new Set(),
    commit: observer.value('commit', '.'),
    branch: observer.value('branch', '.'),
  });
  const own = new Map(described.outputs.map((output) => [output.path, output]));
  const isUnchanged = (path: string): boolean =>
    observer.surroundings.settled.claimsOn(path).length > 0 &&
    observer.contentsOf(path) === observer.contentsOf(path, own);
  return { ...described, outputs: described.outputs.filter(({ path }) => !isUnchanged(path)) };
}

/** A build takes what is in its own folders for granted. Here a script may have added to them since. */
function addProbesOfBuildFolders(
  { work, layout }: BuiltProject,
  shipped: ShippedFiles,
  scanner: Scanner,
  { roots }: Observer,
  inputs: InputSet,
): void {
  for (const { probe, origin } of work.instances.flatMap((instance) => scanner.scan(instance).probes)) {
    if (origin === 'sdk' || !('path' in probe)) continue;
    const path = roots.store(probe.path);
    const start = probe.kind === 'glob' ? fixedPartOf(path) : path;
    const isOwn = shipped.files.has(path) || isWithinAny(start, shipped.destinations) || RESTORE_FILE.test(path);
    // What a shipment makes in obj would be listed afterwards, and be missing when the record is checked.
    const isScratch = probe.kind === 'glob' && isWithinAny(start, layout.intermediate);
    if (isWithinAny(start, layout.all) && !isOwn && !isScratch) inputs.add('resolved', probe.kind, path);
  }
}

function whyNeverReused(
  projects: readonly BuiltProject[],
  shipped: ShippedFiles,
  tooLarge: string | undefined,
  volatile: string | undefined,
  observer: Observer,
): Reason | undefined {
  const { settled } = observer.surroundings;
  const because = (detail: string): Reason => new Refusal(detail);
  const buildFolders = [...shipped.destinations, ...projects.flatMap(({ layout }) => layout.all)];
  for (const { work, layout } of projects) {
    const { project, instances } = work;
    const isOff = instances.some(({ evaluation }) => evaluation.isFalse('FutdCacheable'));
    if (isOff || observer.rulesFor(project).cacheable === false)
      return { code: 'Disabled', detail: `${project} is set not to be cached` };
    const unusable = settled.get(project)?.unusable;
    if (unusable) return { code: unusable.code, detail: `the build of ${project} is not cached` };
    if (instances.some(({ evaluation }) => !evaluation.isKnown))
      return because(`the log does not show the evaluation of ${project}`);
    if (layout.problem && instances.some(({ effects }) => effects.copies.length > 0))
      return because(`${posix.basename(project)}: ${layout.problem}`);
    for (const [path, call] of instances.flatMap(({ effects }) => [...effects.edits])) {
      // With no record of the build, nothing says what such a file held before.
      const altersBuild = !settled.get(project) && shipped.files.has(path) && shipped.isFromBuild(path);
      if (altersBuild || !isWithinAny(path, buildFolders)) return because(`${call} alters ${path}`);
    }
  }
  if (projects.length === 0) return because('the log shows no project');
  if (shipped.outside) return because(`it writes ${shipped.outside}, which is outside the workspace and --output`);
  if (tooLarge) return because(`${tooLarge} is too large to store`);
  return volatile ? because(volatile) : undefined;
}

/** Why this one run cannot stand for its inputs, though the next might. */
function whyUnsound(
  projects: readonly BuiltProject[],
  shipped: ShippedFiles,
  changed: string | undefined,
): Reason | undefined {
  const because = (detail: string): Reason => ({ code: 'NotRecorded', detail });
  if (shipped.leftover) return because(`${shipped.leftover} was there before it ran`);
  if (shipped.missed) return because(`futd cannot find the package that it made in ${shipped.missed}`);
  const passedOver = projects
    .flatMap(({ work }) => work.instances.flatMap(({ upToDate }) => upToDate))
    .flatMap(({ outputs }) => outputs)
    .find((path) => !shipped.isFromBuild(path) && !shipped.files.has(path));
  if (passedOver) return because(`MSBuild found ${passedOver} up to date, so its inputs were not seen`);
  return changed ? because(`${changed} changed while it ran`) : undefined;
}

function union(a: readonly Input[], b: readonly Input[]): Input[] {
  return [...new Map([...a, ...b].map((input) => [input.join(' '), input])).values()];
}
