import * as z from 'zod/mini';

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
