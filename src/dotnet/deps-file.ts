import * as z from 'zod/mini';
import { escapeRegExp } from '../workspace/roots.js';

/** The file version of a referenced assembly, by the name of its file. */
export interface MovedVersion {
  name: string;
  from: string;
  to: string;
}

/** A `deps.json` with a reference's new file version. Undefined if it lists that file in any unforeseen way. */
export function withFileVersion(text: string, { name, from, to }: MovedVersion): string | undefined {
  let listed = 0;
  JSON.parse(text, (key, value) => {
    if (key.split('/').at(-1)?.toLowerCase() === name.toLowerCase() && value?.fileVersion !== undefined) listed++;
    return value;
  });
  const start = `"${escapeRegExp(name)}": \\{\\s*"assemblyVersion": "[\\d.]+",\\s*"fileVersion": "`;
  const entry = new RegExp(`(${start})${escapeRegExp(from)}"`, 'g');
  return (text.match(entry)?.length ?? 0) === listed ? text.replace(entry, (_, kept) => `${kept}${to}"`) : undefined;
}

/** The same with the project's own new version, which it gives twice. Undefined if a library has the old one too. */
export function withOwnVersion(text: string, from: string, to: string): string | undefined {
  const parts = text.split(`/${from}": {`);
  return parts.length === 3 && /^[\w.-]+$/.test(to) ? parts.join(`/${to}": {`) : undefined;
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
  const nameOf = (library: string): string => library.split('/')[0] ?? '';
  const projects = new Set(Object.keys(libraries).filter((library) => libraries[library]?.type === 'project'));
  const names = new Set([...projects].map(nameOf));
  const strip = (value: unknown, inProject: boolean): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    return Object.entries(value).map(([key, inner]) => {
      if (projects.has(key)) return [nameOf(key), strip(inner, true)];
      const isVersion = names.has(key) || (inProject && /^(assembly|file)Version$/.test(key));
      return isVersion && typeof inner === 'string' ? [key] : [key, strip(inner, inProject)];
    });
  };
  return JSON.stringify(strip(parsed, false));
}
