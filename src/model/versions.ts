import * as z from 'zod/mini';

/** The properties from which the SDK works out a project's versions. */
export const VERSION_NAMES = [
  'VERSION',
  'VERSIONPREFIX',
  'VERSIONSUFFIX',
  'PACKAGEVERSION',
  'ASSEMBLYVERSION',
  'FILEVERSION',
  'INFORMATIONALVERSION',
] as const;
export type VersionName = (typeof VERSION_NAMES)[number];
export type VersionValues = Partial<Record<VersionName, string>>;

const name = z.enum(VERSION_NAMES);
const values = z.partialRecord(name, z.string());

/** How a project came by its versions, in a build that was given some on the command line. */
export const versionUse = z.object({
  given: values,
  /** The versions that the project set by itself. */
  own: values,
  /** For each version property that more than the SDK reads, one such reader. */
  readers: values,
});
export type VersionUse = z.infer<typeof versionUse>;

export function isVersionName(upperCase: string): upperCase is VersionName {
  return (VERSION_NAMES as readonly string[]).includes(upperCase);
}

/** The versions among some properties. MSBuild ignores the case of names, and takes the last value. */
export function versionsAmong(properties: Iterable<readonly [string, string]>): VersionValues {
  const upperCase = [...properties].map(([each, value]) => [each.toUpperCase(), value] as const);
  return Object.fromEntries(upperCase.filter(([each]) => isVersionName(each)));
}
