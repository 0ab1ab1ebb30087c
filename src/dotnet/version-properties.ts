// How the SDK works out each of a project's versions from those that are set.
import { Refusal } from '../model/reasons.js';
import {
  VERSION_NAMES,
  type VersionName,
  type VersionUse,
  type VersionValues,
  versionsAmong,
} from '../model/versions.js';
import type { BuildArguments } from './arguments.js';

export type Versions = Record<VersionName, string>;

const LABEL = '(?:0|[1-9]\\d*|\\d*[A-Za-z-][\\dA-Za-z-]*)';
const NUGET_VERSION = new RegExp(
  `^(\\d{1,5}(?:\\.\\d{1,5}){0,3})(-${LABEL}(?:\\.${LABEL})*)?(\\+[\\dA-Za-z-]+(?:\\.[\\dA-Za-z-]+)*)?$`,
);
const NUMBERS = /^\d{1,5}(\.\d{1,5}){1,3}$/;
/** Neither MSBuild nor a code generator escapes any of these. */
const PLAIN_TEXT = /^[\w.+/-]*$/;

/** No version is spelt so, which leaves the project to MSBuild. */
const IN_DOUBT = '?';

/** A value may lose to one in a response file, or to `--version-suffix`, wherever those stand. */
export function versionsGivenBy(args: BuildArguments, fromFiles: BuildArguments): VersionValues {
  const [versions, rivals] = [versionsAmong(args.properties), versionsAmong(fromFiles.properties)];
  if (args.significant.some((each) => /^--?version-suffix/i.test(each))) rivals.VERSIONSUFFIX = IN_DOUBT;
  for (const name of VERSION_NAMES) if (name in versions && name in rivals) versions[name] = IN_DOUBT;
  return versions;
}

/** `1.02` as `1.2.0.0`. */
export function inFourParts(numbers: string): string {
  return [...numbers.split('.').map(Number), 0, 0, 0].slice(0, 4).join('.');
}

/** As NuGet writes it for the project itself. Dependants get it without what follows a `+`. */
export function normalised(version: string): string {
  const [, numbers = '', label = '', metadata = ''] = NUGET_VERSION.exec(version) ?? [];
  return inFourParts(numbers).replace(/\.0$/, '') + label + metadata;
}

export function withDefaults(set: VersionValues): Versions {
  const { VERSIONPREFIX = '', VERSIONSUFFIX = '' } = set;
  const VERSION = set.VERSION ?? [VERSIONPREFIX || '1.0.0', VERSIONSUFFIX].filter(Boolean).join('-');
  const ASSEMBLYVERSION = set.ASSEMBLYVERSION ?? inFourParts(NUGET_VERSION.exec(VERSION)?.[1] ?? '');
  return {
    VERSION,
    VERSIONPREFIX,
    VERSIONSUFFIX,
    PACKAGEVERSION: set.PACKAGEVERSION ?? VERSION,
    ASSEMBLYVERSION,
    FILEVERSION: set.FILEVERSION ?? ASSEMBLYVERSION,
    INFORMATIONALVERSION: set.INFORMATIONALVERSION ?? VERSION,
  };
}

/** Any other value is left to MSBuild, which may refuse it or spell it in a way of its own. */
export function areOrdinary(versions: Versions): boolean {
  return (
    [versions.VERSION, versions.PACKAGEVERSION].every((each) => NUGET_VERSION.test(each)) &&
    [versions.ASSEMBLYVERSION, versions.FILEVERSION].every((each) => NUMBERS.test(each)) &&
    versions.INFORMATIONALVERSION !== '' &&
    Object.values(versions).every((each) => PLAIN_TEXT.test(each))
  );
}

/** A project's versions in its last build, and with today's properties. */
export function versionChange(
  { given, own, readers }: VersionUse,
  today: VersionValues,
): { then: Versions; now: Versions; use: VersionUse } | Refusal {
  const use = { given: { ...given, ...today }, own, readers };
  const [then, now] = [withDefaults({ ...own, ...given }), withDefaults({ ...own, ...use.given })];
  if (!areOrdinary(now)) return new Refusal('futd cannot tell what the SDK makes of the version that was given');
  const read = VERSION_NAMES.find((name) => then[name] !== now[name] && readers[name]);
  return read ? new Refusal(`${readers[read]} uses its version`) : { then, now, use };
}
