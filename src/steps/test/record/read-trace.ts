import { posix } from 'node:path';
import type { Access } from '../../../dotnet/trace/accesses.js';
import { readTrace } from '../../../dotnet/trace/read.js';
import { UnreadableTraceError } from '../../../dotnet/trace/syntax.js';
import { Footprint } from '../../../evidence/trace/footprint.js';
import { isMSBuild } from '../../../evidence/trace/tie.js';
import { isWithin, rootOf } from '../../../model/paths.js';
import type { InputKind } from '../../../model/records.js';
import { isFile } from '../../../workspace/files.js';
import type { Roots } from '../../../workspace/roots.js';
import type { TestRun } from '../runs.js';

const EVALUATED: readonly InputKind[] = ['file', 'import', 'assets'];
const VSTEST_TOOL = /\/(datacollector|vstest\.console)\.dll$/;
const SOURCE = /\.(cs|vb|fs|razor|cshtml)$/;

export interface TestTrace {
  footprint: Footprint;
  /** The paths that only dotnet's own process, which evaluates the project, found missing. */
  unfound: Set<string>;
  /** The sources that MSBuild or a collector found and did not open. Coverage tools ask whether each is there. */
  soughtSources: Set<string>;
  /** How often each assembly, PDB and XML file of the workspace was opened, by stored path. */
  opened: Map<string, number>;
  /** The same, less what MSBuild, VSTest's console and its collectors opened. */
  openedByTests: Map<string, number>;
}

/** dotnet and NuGet set these up when they are first used on a machine. The context holds the SDK and its extensions. */
const DOTNETS_OWN =
  /\/\.(dotnet|nuget|aspnet|templateengine)(\/|$)|\/\.(local(\/share)?|config)(\/(NuGet|Microsoft)(\/.*)?)?$/;

export async function traceOfTests(file: string, directory: string, run: TestRun, roots: Roots): Promise<TestTrace> {
  const trace: TestTrace = {
    footprint: new Footprint(),
    unfound: new Set(),
    soughtSources: new Set(),
    opened: new Map(),
    openedByTests: new Map(),
  };
  const { msbuild, packages } = run.record.inputs;
  const evaluated = new Set(
    [...msbuild, ...packages].flatMap(([kind, name]) => (EVALUATED.includes(kind) ? name : [])),
  );
  await readTrace(file, directory, (access, process) => {
    if (trace.footprint.isTooLarge) throw new UnreadableTraceError('it names too many files');
    if (isMSBuild(process)) {
      if (isNoiseOfMSBuild(access, run, evaluated, roots)) return;
      if (access.kind === 'missing' && !trace.footprint.missing.has(access.path)) trace.unfound.add(access.path);
    } else if (access.kind === 'missing') trace.unfound.delete(access.path);
    const isTool = isMSBuild(process) || process.args.some((word) => VSTEST_TOOL.test(word));
    if (isTool && access.kind === 'stat' && SOURCE.test(access.path)) trace.soughtSources.add(roots.store(access.path));
    else trace.footprint.add(access);
    const path = access.kind === 'read' && /\.(dll|exe|pdb|xml)$/.test(access.path) && roots.store(access.path);
    if (!path || rootOf(path) !== 'workspace') return;
    for (const counts of isTool ? [trace.opened] : [trace.opened, trace.openedByTests])
      counts.set(path, (counts.get(path) ?? 0) + 1);
  });
  return trace;
}

function isNoiseOfMSBuild(access: Access, { record }: TestRun, evaluated: ReadonlySet<string>, roots: Roots): boolean {
  // It reaches its own nodes through Unix sockets, and the program that it runs is dotnet.
  if (access.kind === 'connect') return !/:\d+$/.test(access.address);
  if (access.kind === 'run' || !('path' in access)) return access.kind === 'run';
  const path = roots.store(access.path);
  if (rootOf(path) !== 'workspace' && DOTNETS_OWN.test(access.path)) return true;
  // The key has what evaluating these files comes to. A test that reads one depends on all of it.
  if (evaluated.has(path)) return access.kind === 'read' || access.kind === 'stat';
  // Evaluation walks the project's folder, reports and all. The key names each other file there.
  const isWalked = access.kind === 'list' || (access.kind === 'stat' && !isFile(access.path));
  return isWalked && isWithin(path, posix.dirname(record.project));
}
