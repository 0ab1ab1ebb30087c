import { posix } from 'node:path';
import { IN_PLACE_OF_BUILD } from '../../dotnet/injection.js';
import { isWithinAny } from '../../model/paths.js';
import { memo, sortedSet } from '../../workspace/memo.js';
import { withSlashes } from '../../workspace/roots.js';
import type { Activity, Instance } from './activity.js';
import type { UntrackedCall } from './tasks/effects.js';
import { requestFor } from './variants.js';

/** Everything in a log that counts as one project's build. */
export interface ProjectWork {
  project: string;
  /** The project's variants that were built. */
  variants: Instance[];
  /** The built variants, the project's other instances that they asked, and instances of files with no record. */
  instances: Instance[];
  /** The variants that the solution's request alone leads to. */
  named: Set<Instance>;
  /** Other projects' instances that asked this project for a build or an answer. */
  callers: Instance[];
  /** What this project asked of other projects. */
  dependencies: Map<string, DependencyUse>;
}

export interface DependencyUse {
  /** The dependency's variants that must be built. */
  variants: Set<string>;
  /** The dependency's instances that were asked for targets beyond the SDK's usual questions. */
  custom: Instance[];
}

/** What the SDK and common test packages ask of every reference. Its `surface` hash covers the answers. */
const USUAL_QUESTION = new RegExp(
  '^(Build|GetTargetPath|GetTargetFrameworks\\w*|GetNativeManifest|GetCopyTo(Output|Publish)DirectoryItems|GetPackagingOutputs|_GetProjectVersion|' +
    'InitializeSourceRootMappedPaths|GetStaticWebAssetsProjectConfiguration|GetCurrentProject\\w+StaticWebAssetItems|' +
    'GetCurrentProjectEmbedded\\w+|ComputeReferencedStaticWebAssetsPublishManifest)$',
  'i',
);

export function wantsBuild(targets: readonly string[]): boolean {
  return (
    targets.length === 0 || targets.some((target) => target === IN_PLACE_OF_BUILD || target.toLowerCase() === 'build')
  );
}

export function asksUnusually(targets: readonly string[]): boolean {
  return targets.some((target) => !USUAL_QUESTION.test(target));
}

/** Whether a request for `Build` and one for no target in particular come to the same. */
export function buildsByDefault({ evaluation }: Instance): boolean {
  return evaluation.property('MSBuildProjectDefaultTargets')?.toLowerCase() === 'build';
}

export function instancesByProject(activity: Activity): Map<string, Instance[]> {
  const projects = new Map<string, Instance[]>();
  for (const instance of activity.instances)
    if (!instance.isSolution) memo(projects, instance.project, () => []).push(instance);
  return projects;
}

/** The projects in an instance's own `obj` that it calls. Its build wrote them, so their work counts as its own. */
export function projectsGeneratedBy({ evaluation, requests, isSolution }: Instance): Instance[] {
  const folders = ['BaseIntermediateOutputPath', 'IntermediateOutputPath']
    .flatMap((name) => evaluation.path(name) ?? [])
    .map(withSlashes);
  const isGenerated = (project: string): boolean => isWithinAny(withSlashes(project), folders);
  if (isSolution || isGenerated(evaluation.project)) return [];
  return [...new Set(requests.map(({ callee }) => callee))].filter((callee) => isGenerated(callee.evaluation.project));
}

/** The folders of the projects that a build generated, as stored paths. */
export function generatedFoldersOf({ instances }: ProjectWork): string[] {
  return sortedSet(instances.flatMap(projectsGeneratedBy).map(({ project }) => posix.dirname(project)));
}

/** Sorts a log by the projects that it built. `isPlaced` says which others have outputs and a record already. */
export function workOf(
  activity: Activity,
  isPlaced: (project: string) => boolean,
  isMappedPlainly: (project: string) => boolean,
): Map<string, ProjectWork> {
  const projects = instancesByProject(activity);
  const generated = new Set(activity.instances.flatMap(projectsGeneratedBy).map(({ project }) => project));
  const built = new Set(
    [...projects.keys()].filter(
      (project) => !generated.has(project) && projects.get(project)?.some((each) => each.built),
    ),
  );
  const requested = new Set(activity.instances.filter(({ isEntry }) => isEntry));
  const callers = new Map<string, Instance[]>();
  for (const caller of activity.instances) {
    for (const { callee } of caller.requests) {
      if (caller.isSolution && caller.commandLine.isSolution) requested.add(callee);
      else if (!caller.isSolution && caller.project !== callee.project)
        memo(callers, callee.project, () => []).push(caller);
    }
  }

  const work = new Map<string, ProjectWork>();
  for (const project of built) {
    const own = projects.get(project) ?? [];
    const variants = own.filter((instance) => instance.built);
    const instances = new Set(variants);
    const dependencies = new Map<string, DependencyUse>();
    for (const instance of instances) {
      for (const { callee, targets } of instance.requests) {
        if (
          callee.project === project ||
          generated.has(callee.project) ||
          !(built.has(callee.project) || isPlaced(callee.project))
        ) {
          instances.add(callee);
          continue;
        }
        const use = memo(dependencies, callee.project, (): DependencyUse => ({ variants: new Set(), custom: [] }));
        if (wantsBuild(targets)) for (const { variant } of withInnerBuilds(callee)) use.variants.add(variant);
        if (asksUnusually(targets)) use.custom.push(callee);
      }
    }
    const named = new Set(own.filter((each) => requested.has(each) || (isMappedPlainly(project) && isAsIfNamed(each))));
    for (const { requests } of named)
      for (const { callee } of requests) if (callee.project === project) named.add(callee);
    work.set(project, {
      project,
      variants,
      instances: [...instances],
      named,
      callers: callers.get(project) ?? [],
      dependencies,
    });
  }
  return work;
}

/** The scripts and unknown tasks that ran in a project's build, or in other projects at its request. */
export function untrackedCallsOf({ instances, dependencies }: ProjectWork): UntrackedCall[] {
  const custom = [...dependencies.values()].flatMap((use) => use.custom);
  return [...new Set([...instances, ...custom])].flatMap(({ effects }) => effects.untrackedCalls);
}

/** For each dependency, the variants that one of a project's own variants asks for. */
export function needsOf(variant: Instance, { instances }: ProjectWork): Record<string, string[]> {
  const needs = new Map<string, string[]>();
  const askers = new Set([variant]);
  for (const { requests } of askers) {
    for (const { callee, targets } of requests) {
      if (instances.includes(callee)) askers.add(callee);
      else if (wantsBuild(targets))
        memo(needs, callee.project, () => []).push(...withInnerBuilds(callee).map((each) => each.variant));
    }
  }
  return Object.fromEntries(sortedSet(needs.keys()).map((project) => [project, sortedSet(needs.get(project) ?? [])]));
}

/** The instances of other projects that ran targets for this one without being built. No record has their writes. */
export function helpersOf({ dependencies }: ProjectWork): Instance[] {
  const isHelper = ({ built, stoodIn }: Instance): boolean => !built && !stoodIn;
  const helpers = new Set([...dependencies.values()].flatMap(({ custom }) => custom).filter(isHelper));
  for (const { requests } of helpers) for (const { callee } of requests) if (isHelper(callee)) helpers.add(callee);
  return [...helpers];
}

/** Whether two variants build into one folder, whose contents then depend on the order of the requests. */
export function overwritesItself({ variants }: ProjectWork): boolean {
  const folders = variants.flatMap(({ evaluation }) =>
    evaluation.isTrue('IsCrossTargetingBuild')
      ? []
      : [...new Set(['IntermediateOutputPath', 'OutDir'].flatMap((name) => evaluation.path(name) ?? []))],
  );
  return new Set(folders).size < folders.length;
}

function withInnerBuilds(outer: Instance): Instance[] {
  const inner = outer.requests.filter(({ callee, targets }) => callee.project === outer.project && wantsBuild(targets));
  return [outer, ...inner.map(({ callee }) => callee)];
}

/** A reference that is built with the command line's own properties is built just as if the command line named it. */
function isAsIfNamed(instance: Instance): boolean {
  const request = instance.built && buildsByDefault(instance) && requestFor(instance.globals, instance.commandLine);
  return Boolean(request && request.set.length + request.unset.length === 0);
}
