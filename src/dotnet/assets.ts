import { hashText, hashValue } from '../workspace/hash.js';

/** The parts of NuGet's `project.assets.json` that futd reads. */
export interface Assets {
  targets?: Record<string, Record<string, Library>>;
  libraries?: Record<string, Library>;
  projectFileDependencyGroups?: Record<string, string[]>;
  centralTransitiveDependencyGroups?: Record<string, Dependencies>;
  logs?: unknown;
  project?: {
    version?: string;
    runtimes?: unknown;
    restore?: {
      projectName?: string;
      projectPath?: string;
      CentralPackageTransitivePinningEnabled?: boolean;
      packagesPath?: string;
      configFilePaths?: string[];
      restoreAuditProperties?: { enableAudit?: string };
    };
    frameworks?: Record<string, Framework>;
  };
}

export interface Library {
  type?: string;
  dependencies?: Dependencies;
}

type Dependencies = Record<string, { version?: string } | string>;

interface Framework {
  dependencies?: Dependencies;
  centralPackageVersions?: Record<string, string>;
  downloadDependencies?: { name?: string; version?: string }[];
  frameworkReferences?: unknown;
}

/** Undefined for text that is not JSON: the build will then say what is wrong. */
export function parseAssets(text: string): Assets | undefined {
  try {
    return JSON.parse(text) ?? undefined;
  } catch {
    return undefined;
  }
}

/**
 * What restore resolved. Central versions of packages that the project does not use are left out. The versions of
 * projects have a hash of their own, so that `lessProjectVersions` can tell when nothing else has changed.
 */
export function hashResolved(assets: Assets, mask: (text: string) => string): string {
  const frameworks = Object.entries(assets.project?.frameworks ?? {}).map(([name, framework]) => [
    name,
    framework.dependencies,
    framework.downloadDependencies,
    framework.frameworkReferences,
  ]);
  const { targets = {}, libraries = {}, projectFileDependencyGroups = {}, logs, project } = assets;
  const projects = new Set(
    Object.keys(libraries).flatMap((key) => (libraries[key]?.type === 'project' ? nameOfLibrary(key) : [])),
  );
  const versions: unknown[] = [project?.version];
  const setAside = (name: string, withVersion: unknown): unknown => {
    if (!projects.has(name)) return withVersion;
    versions.push(withVersion);
    return name;
  };
  const lessVersions = (listed: Record<string, Library>): unknown[] =>
    Object.entries(listed).map(([key, library]) => {
      if (library.type !== 'project') return [key, library];
      const dependencies = Object.entries(library.dependencies ?? {}).map((each) => setAside(each[0], each));
      return [setAside(nameOfLibrary(key), key), { ...library, dependencies }];
    });
  const resolved = [
    Object.entries(targets).map(([framework, target]) => [framework, lessVersions(target)]),
    lessVersions(libraries),
    Object.entries(projectFileDependencyGroups).map(([framework, requests]) => [
      framework,
      requests.map((request) => setAside(request.split(' ')[0] ?? '', request)),
    ]),
    [frameworks, assets.centralTransitiveDependencyGroups, project?.runtimes],
  ];
  return `${hashText(JSON.stringify(resolved) + mask(JSON.stringify(logs ?? [])))} ${hashValue(versions)}`;
}

export function lessProjectVersions(resolvedHash: string): string {
  return resolvedHash.split(' ')[0] ?? '';
}

/** The `Name` of `Name/1.2.3`. */
export function nameOfLibrary(library: string): string {
  return library.split('/')[0] ?? '';
}

/** Packages and projects, as `Name/1.2.3`. */
export function librariesOf(assets: Assets): string[] {
  return Object.keys(assets.libraries ?? {});
}

/** A package whose version floats, so that only a real restore knows it. */
export function floatingPackage(assets: Assets): string | undefined {
  return requestsOf(assets).find(({ range }) => range.includes('*'))?.id;
}

/** A package, as `Name/1.2.3`, at a version that nothing names. NuGet then looks in the feeds for a nearer one. */
export function approximatePackage(assets: Assets): string | undefined {
  const requests = requestsOf(assets);
  const ids = new Set(requests.map(({ id }) => id.toLowerCase()));
  const exact = new Set(requests.map(({ id, range }) => comparable(`${id}/${lowestOf(range)}`)));
  return Object.values(assets.targets ?? {})
    .flatMap((target) => Object.entries(target))
    .find(
      ([name, { type }]) =>
        type === 'package' && ids.has(name.toLowerCase().split('/')[0] ?? '') && !exact.has(comparable(name)),
    )?.[0];
}

/** Packages that are fetched but not referenced, such as a framework's reference assemblies, as `Name/1.2.3`. */
export function downloadsOf(assets: Assets): string[] {
  return Object.values(assets.project?.frameworks ?? {})
    .flatMap(({ downloadDependencies }) => downloadDependencies ?? [])
    .map(({ name, version = '' }) => `${name}/${lowestOf(version)}`);
}

/** Every range that the project, its central pins and its libraries ask for. */
function requestsOf({ project, centralTransitiveDependencyGroups, targets }: Assets): { id: string; range: string }[] {
  const libraries = Object.values(targets ?? {}).flatMap((target) => Object.values(target));
  const resolved = new Set(
    Object.values(targets ?? {}).flatMap((target) =>
      Object.keys(target).map((name) => name.toLowerCase().split('/')[0]),
    ),
  );
  // A pin of a package that only private references bring in is not among the transitive groups.
  const pins = project?.restore?.CentralPackageTransitivePinningEnabled
    ? Object.values(project.frameworks ?? {}).flatMap((each) => Object.entries(each.centralPackageVersions ?? {}))
    : [];
  return [
    ...[...Object.values(project?.frameworks ?? {}), ...libraries].map(({ dependencies }) => dependencies ?? {}),
    ...Object.values(centralTransitiveDependencyGroups ?? {}),
    Object.fromEntries(pins.filter(([id]) => resolved.has(id.toLowerCase()))),
  ]
    .flatMap((dependencies) => Object.entries(dependencies))
    .map(([id, range]) => ({ id, range: typeof range === 'string' ? range : (range.version ?? '') }));
}

/** Empty if the range leaves out its lower bound. */
function lowestOf(range: string): string {
  return /^\[?([\w.+-]*)/.exec(range)?.[1] ?? '';
}

/** `Name/1.2.0+abc` and `name/1.2` are one package. */
function comparable(name: string): string {
  return name.toLowerCase().replace(/(\/[\d.]*?)(?:\.0)*(-[^+]*)?(?:\+.*)?$/, '$1$2');
}
