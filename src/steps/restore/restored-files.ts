// What restore would write if the projects had other versions, and all else were the same.
import { type Assets, type Library, nameOfLibrary } from '../../dotnet/assets.js';

/** A project's version as NuGet spells it, by the project's name in lower case. */
export type NewVersions = ReadonlyMap<string, string>;

type Specification = NonNullable<Assets['project']>;

export const withoutMetadata = (version: string): string => version.replace(/\+.*/, '');

/** Undefined for a file that is not as foreseen, and where another version could make NuGet resolve otherwise. */
export function restoredWith(path: string, text: string, versions: NewVersions): string | undefined {
  // With the old hash, a later restore of the old version would take these files for its own.
  if (path.endsWith('project.nuget.cache')) return text.replace(/("dgSpecHash": ")[^"]*/, '$1');
  if (path.endsWith('project.assets.json')) return editJson<Assets>(text, (assets) => editAssets(assets, versions));
  if (!path.endsWith('.dgspec.json')) return text;
  return editJson<{ projects?: Record<string, Specification> }>(text, ({ projects = {} }) =>
    Object.values(projects).every((project) => editSpecification(project, versions)),
  );
}

function editJson<T>(text: string, edit: (parsed: T) => boolean): string | undefined {
  const write = (value: T): string => {
    const written = JSON.stringify(value, undefined, 2);
    return text.includes('\r\n') ? written.replaceAll('\n', '\r\n') : written;
  };
  const parsed: T = JSON.parse(text);
  return write(parsed) === text && edit(parsed) ? write(parsed) : undefined;
}

function editSpecification(project: Specification, versions: NewVersions): boolean {
  const version = versions.get(project.restore?.projectName?.toLowerCase() ?? '');
  if (version === undefined || project.version === undefined) return false;
  project.version = version;
  // A project replaces a package of its name, and must then be as new as the package that was asked for.
  const asked = Object.values(project.frameworks ?? {}).flatMap(({ dependencies }) => Object.keys(dependencies ?? {}));
  return !asked.some((name) => versions.has(name.toLowerCase()));
}

function editAssets(assets: Assets, versions: NewVersions): boolean {
  const { targets = {}, libraries = {}, projectFileDependencyGroups: groups = {}, project } = assets;
  const versionOf = (name: string): string | undefined => {
    const version = versions.get(name.toLowerCase());
    return version && withoutMetadata(version);
  };
  const pinned = Object.values(assets.centralTransitiveDependencyGroups ?? {}).flatMap(Object.keys);
  let isForeseen = !pinned.some(versionOf);
  const renamed = (listed: Record<string, Library>): Record<string, Library> =>
    Object.fromEntries(
      Object.entries(listed).map(([key, library]) => {
        const name = nameOfLibrary(key);
        const [isProject, version] = [library.type === 'project', versionOf(name)];
        const dependencies = library.dependencies ?? {};
        const ownProjects = Object.keys(dependencies).filter(versionOf);
        isForeseen &&= isProject ? version !== undefined : version === undefined && ownProjects.length === 0;
        for (const each of ownProjects) dependencies[each] = versionOf(each) ?? '';
        return [isProject ? `${name}/${version}` : key, library];
      }),
    );
  for (const [framework, target] of Object.entries(targets)) targets[framework] = renamed(target);
  assets.libraries = renamed(libraries);
  for (const [framework, requests] of Object.entries(groups)) {
    groups[framework] = requests.map((request) => {
      const [name = ''] = request.split(' ');
      return versionOf(name) ? `${name} >= ${versionOf(name)}` : request;
    });
  }
  return isForeseen && project !== undefined && editSpecification(project, versions);
}
