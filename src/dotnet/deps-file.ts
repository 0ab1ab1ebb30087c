import { posix } from 'node:path';
import * as z from 'zod/mini';
import { escapeRegExp } from '../workspace/roots.js';
import { nameOfLibrary } from './assets.js';

/** The versions of a referenced assembly, by the name of its file. */
export interface MovedVersion {
  name: string;
  from: { assembly: string; file: string };
  to: { assembly: string; file: string };
}

/** Both are spelt `Name/1.2.3`. */
export interface MovedLibrary {
  from: string;
  to: string;
}

/** A `deps.json` with a reference's new versions. Undefined if it lists that file in any unforeseen way. */
export function withReferenceVersion(text: string, { name, from, to }: MovedVersion): string | undefined {
  let listed = 0;
  JSON.parse(text, (key, value) => {
    if (key.split('/').at(-1)?.toLowerCase() === name.toLowerCase() && value?.fileVersion !== undefined) listed++;
    return value;
  });
  const [file, assemblyVersion, fileVersion] = [name, from.assembly, from.file].map(escapeRegExp);
  const listing = new RegExp(
    `("${file}": \\{\\s*"assemblyVersion": ")${assemblyVersion}(",\\s*"fileVersion": ")${fileVersion}"`,
    'g',
  );
  if ((text.match(listing)?.length ?? 0) !== listed) return undefined;
  let result = text.replace(listing, (_, start, middle) => `${start}${to.assembly}${middle}${to.file}"`);
  // A project whose package has another name is listed once more, under its assembly's name and version.
  const again = new RegExp(`^${escapeRegExp(posix.parse(name).name)}(\\.Reference\\d*)?/${assemblyVersion}$`);
  for (const [library, { type }] of Object.entries(librariesIn(text))) {
    if (type.startsWith('reference') && again.test(library))
      result = withLibrary(result, { from: library, to: `${nameOfLibrary(library)}/${to.assembly}` });
  }
  return result;
}

/** A `deps.json` with a library's new version, where it is defined and where others depend on it. */
export function withLibrary(text: string, { from, to }: MovedLibrary): string {
  const asDependency = (library: string): string => `"${library.replace('/', '": "')}"`;
  return text.replaceAll(`"${from}": {`, `"${to}": {`).replaceAll(asDependency(from), asDependency(to));
}

/** A `deps.json` with the project's own new version. The project is the first of the libraries. */
export function withOwnVersion(text: string, from: string, to: string): string | undefined {
  const [own = ''] = Object.keys(librariesIn(text));
  const name = nameOfLibrary(own);
  if (own !== `${name}/${from}` || !/^[\w.+-]+$/.test(to)) return undefined;
  return text.replaceAll(`"${own}": {`, `"${name}/${to}": {`);
}

function librariesIn(text: string): Record<string, { type: string }> {
  return depsFile.parse(JSON.parse(text)).libraries;
}

const depsFile = z.object({ libraries: z.record(z.string(), z.object({ type: z.string() })) });

/** A deps.json, less the versions of projects and of their assemblies. Undefined if the text is no such file. */
export function withoutProjectVersions(text: string): string | undefined {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch {
    return undefined;
  }
  const libraries = depsFile.safeParse(parsed).data?.libraries;
  if (!libraries) return undefined;
  const projects = new Set(Object.keys(libraries).filter((library) => libraries[library]?.type === 'project'));
  const names = new Set([...projects].map(nameOfLibrary));
  const strip = (value: unknown, inProject: boolean): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    return Object.entries(value).map(([key, inner]) => {
      if (projects.has(key)) return [nameOfLibrary(key), strip(inner, true)];
      const isVersion = names.has(key) || (inProject && /^(assembly|file)Version$/.test(key));
      return isVersion && typeof inner === 'string' ? [key] : [key, strip(inner, inProject)];
    });
  };
  return JSON.stringify(strip(parsed, false));
}
