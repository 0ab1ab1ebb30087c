// Rewrites the attributes that the SDK generates, for other versions.
import { inFourParts, type Versions } from '../../../dotnet/version-properties.js';
import { END_OF_ITEM, Rewriter } from './rewriter.js';

/** The attribute that each of these properties becomes. */
export const VERSION_ATTRIBUTES = {
  ASSEMBLYVERSION: 'AssemblyVersionAttribute',
  FILEVERSION: 'AssemblyFileVersionAttribute',
  INFORMATIONALVERSION: 'AssemblyInformationalVersionAttribute',
} as const;
export type VersionAttribute = keyof typeof VERSION_ATTRIBUTES;

/** The SDK appends the commit to an informational version, unless it is told not to. */
export function withRevision(version: string, revision: string): string {
  return `${version}${version.includes('+') ? '.' : '+'}${revision}`;
}

export function attributeRewriter(
  attributes: readonly VersionAttribute[],
  revision: string,
  then: Versions,
  now: Versions,
): Rewriter {
  const phrasesOf = (versions: Versions): string[] =>
    attributes.flatMap((name) => {
      const version = versions[name];
      const values = name === 'INFORMATIONALVERSION' ? [version, withRevision(version, revision)] : [version];
      const attribute = VERSION_ATTRIBUTES[name];
      return values.flatMap((value) => [`${attribute}("${value}")`, `${attribute}${value}${END_OF_ITEM}`]);
    });
  return new Rewriter(phrasesOf(then), phrasesOf(now));
}

/** A satellite takes its version from the compiled assembly, which has four numbers however many were written. */
export function asInSatellites(versions: Versions): Versions {
  return { ...versions, ASSEMBLYVERSION: inFourParts(versions.ASSEMBLYVERSION) };
}
