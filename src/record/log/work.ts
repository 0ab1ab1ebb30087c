import { IN_PLACE_OF_BUILD } from '../../dotnet/injection.js';
import { memo } from '../../workspace/memo.js';
import type { Activity, Instance } from './activity.js';

/** Everything in a log that counts as one project's build. */
export interface ProjectWork {
  project: string;
  /** Its variants that were built. */
  variants: Instance[];
  /** Those, its other instances that they asked, and instances of files that have no record of their own. */
  instances: Instance[];
  /** The variants that the solution's request alone leads to. */
  named: Set<Instance>;
  /** What it asked of other projects. */
  dependencies: Map<string, DependencyUse>;
}

export interface DependencyUse {
  /** The variants that it needs built. */
  variants: Set<string>;
  /** Instances in which it ran targets beyond the SDK's usual questions. */
  custom: Instance[];
}

/** What the SDK and common test packages ask of every reference. The answers follow from the reference's surface. */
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

export function instancesByProject(activity: Activity): Map<string, Instance[]> {
  const projects = new Map<string, Instance[]>();
  for (const instance of activity.instances)
    if (!instance.isSolution) memo(projects, instance.project, () => []).push(instance);
  return projects;
}

/** Sorts a log by the projects that it built. `isPlaced` says which others have outputs and a record already. */
export function workOf(activity: Activity, isPlaced: (project: string) => boolean): Map<string, ProjectWork> {
  const projects = instancesByProject(activity);
  const built = new Set(
    [...projects].filter(([, instances]) => instances.some((each) => each.built)).map(([project]) => project),
  );
  const requested = new Set(activity.instances.filter(({ isEntry }) => isEntry));
  for (const { isSolution, requests } of activity.instances)
    if (isSolution) for (const { callee } of requests) requested.add(callee);

  const work = new Map<string, ProjectWork>();
  for (const project of built) {
    const own = projects.get(project) ?? [];
    const variants = own.filter((instance) => instance.built);
    const instances = new Set(variants);
    const dependencies = new Map<string, DependencyUse>();
    for (const instance of instances) {
      for (const { callee, targets } of instance.requests) {
        if (callee.project === project || !(built.has(callee.project) || isPlaced(callee.project))) {
          instances.add(callee);
          continue;
        }
        const entry = memo(dependencies, callee.project, (): DependencyUse => ({ variants: new Set(), custom: [] }));
        if (wantsBuild(targets)) entry.variants.add(callee.variant);
        if (targets.some((target) => !USUAL_QUESTION.test(target))) entry.custom.push(callee);
      }
    }
    const named = new Set(own.filter((instance) => requested.has(instance)));
    for (const { requests } of named)
      for (const { callee } of requests) if (callee.project === project) named.add(callee);
    work.set(project, { project, variants, instances: [...instances], named, dependencies });
  }
  return work;
}
