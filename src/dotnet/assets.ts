import { hashText } from '../workspace/hash.js';

/** The parts of NuGet's `project.assets.json` that futd reads. */
export interface Assets {
  targets?: unknown;
  libraries?: Record<string, unknown>;
  projectFileDependencyGroups?: unknown;
  centralTransitiveDependencyGroups?: unknown;
  logs?: unknown;
  project?: {
    version?: string;
    runtimes?: unknown;
    restore?: {
      packagesPath?: string;
      configFilePaths?: string[];
      restoreAuditProperties?: { enableAudit?: string };
    };
    frameworks?: Record<string, Framework>;
  };
}

interface Framework {
  dependencies?: Record<string, { version?: string } | string>;
  downloadDependencies?: unknown;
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

/** What restore resolved. Central versions of packages that the project does not use are left out. */
export function hashResolved(assets: Assets, mask: (text: string) => string): string {
  const frameworks = Object.entries(assets.project?.frameworks ?? {}).map(([name, framework]) => [
    name,
    framework.dependencies,
    framework.downloadDependencies,
    framework.frameworkReferences,
  ]);
  const { targets, libraries, projectFileDependencyGroups, centralTransitiveDependencyGroups, logs, project } = assets;
  const own = [projectFileDependencyGroups, centralTransitiveDependencyGroups, project?.version, project?.runtimes];
  return hashText(JSON.stringify([targets, libraries, frameworks, own]) + mask(JSON.stringify(logs ?? [])));
}

/** Packages and projects, as `Name/1.2.3`. */
export function librariesOf(assets: Assets): string[] {
  return Object.keys(assets.libraries ?? {});
}

/** A package whose version floats, so that only a real restore knows it. */
export function floatingPackage(assets: Assets): string | undefined {
  return Object.values(assets.project?.frameworks ?? {})
    .flatMap((framework) => Object.entries(framework.dependencies ?? {}))
    .find(([, range]) => (typeof range === 'string' ? range : range.version)?.includes('*'))?.[0];
}
