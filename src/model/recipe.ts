import * as z from 'zod/mini';
import { diagnostic } from './records.js';
import { versionUse } from './versions.js';

const strings = z.array(z.string());

/** A file in which MSBuild keeps a hash of `items`, to notice when they change. */
const hashedFile = z.object({ path: z.string(), items: strings, ignoresCase: z.optional(z.boolean()) });
export type HashedFile = z.infer<typeof hashedFile>;

/** A wildcard that gave the compiler sources. */
const sourceGlob = z.object({
  pattern: z.string(),
  /** Patterns of the paths that something else in the project may touch. */
  except: strings,
  /** The wildcard's matches in order, and what each starts with, as MSBuild spells them. */
  items: strings,
  prefix: z.string(),
  /** The source before the first, or after the last, may or may not be a match too. */
  unclear: z.object({ start: z.boolean(), end: z.boolean() }),
  /** The files that the wildcard matched. Left out for the SDK's own, since the record lists the project's folder. */
  listed: z.optional(strings),
});
export type SourceGlob = z.infer<typeof sourceGlob>;

/** How sources are added to a compilation. `embedsIgnored`: those that git ignores go into the PDB. */
const sourceList = z.object({ globs: z.array(sourceGlob), hash: hashedFile, embedsIgnored: z.boolean() });
export type SourceList = z.infer<typeof sourceList>;

const command = z.object({
  /** With the roots masked. */
  arguments: z.string(),
  shared: z.boolean(),
  sourceList: z.optional(sourceList),
  /** Why there is no `sourceList`. */
  noSourceList: z.optional(z.string()),
});
export type Command = z.infer<typeof command>;

/** How to ask a versioning tool for today's version, as the build did. */
const question = z.object({
  tool: z.enum(['MinVer', 'Nerdbank.GitVersioning', 'GitVersion']),
  /** The assembly of the tool's program, or of its task. */
  program: z.string(),
  /** The folder that the tool is asked about. */
  folder: z.string(),
  /** The program's further arguments; for a task, `Name=value`. */
  arguments: strings,
});
export type VersionQuestion = z.infer<typeof question>;

/** What a versioning tool says, by its own names. */
export type VersionAnswer = Readonly<Record<string, string>>;

/** Where the stamps are: generated files that hold them, and files that hold a hash of them. */
const stamps = z.object({
  texts: strings,
  hashes: z.array(hashedFile),
  versioning: z.optional(z.object({ question, answer: z.record(z.string(), z.string()) })),
});
export type RecipeStamps = z.infer<typeof stamps>;

/** Where the versions from the command line are. */
const versions = z.object({
  use: versionUse,
  /** The versions that the SDK writes as attributes, into `texts`. */
  attributes: z.array(z.enum(['ASSEMBLYVERSION', 'FILEVERSION', 'INFORMATIONALVERSION'])),
  /** What the SDK appends to the informational version, if that is not the commit. */
  revision: z.optional(z.string()),
  texts: strings,
  hashes: z.array(hashedFile),
  /** A package or a loose assembly refers to one of the project's references, at a version that stays as it is. */
  leadsBack: z.boolean(),
});
export type RecipeVersions = z.infer<typeof versions>;

/** How to bring a project up to date with the compiler alone. A blob that its record names. Paths are stored paths. */
export const recipe = z.object({
  /** One for each framework. */
  compilations: z.array(command),
  /** What the compiler writes in those compilations. */
  compiled: strings,
  /** Each is compiled from resources and from a generated `source`, which repeats attributes of `assembly`. */
  satellites: z.optional(z.array(z.object({ command, assembly: z.string(), source: z.string(), outputs: strings }))),
  /** Windows apphosts, which copy the icon and the version of `assembly`. */
  launchers: z.optional(z.array(z.object({ path: z.string(), assembly: z.string() }))),
  /** Set if the references' file versions affect only `depsFiles`, except for the `contested` references. */
  fileVersions: z.optional(z.object({ depsFiles: strings, contested: strings })),
  /** For each dependency's assembly, a hash of the references that bear on this build: see src/inputs/resolution.ts. */
  resolution: z.optional(z.object({ sought: strings, hashes: z.record(z.string(), z.string()) })),
  /** The sources, embedded files and additional files that nothing but the compiler reads. */
  sources: strings,
  /** The sources that analyzers cannot see. Left out if analyzers write a file, and so must run every time. */
  unanalyzed: z.optional(strings),
  /** The analyzers and generators that the solution builds, and that nothing but the compiler reads. */
  analyzers: z.optional(strings),
  /** The compiler writes documentation, so a source may include other files. */
  writesDocumentation: z.boolean(),
  runtimeAssemblies: strings,
  /** Left out unless futd can change the stamps. */
  stamps: z.optional(stamps),
  /** Why futd cannot change the stamps, where a versioning tool makes them. */
  noStamps: z.optional(z.string()),
  /** Set if the build was given a version, and futd can change it. */
  versions: z.optional(versions),
  /** Why futd cannot change the version. */
  noVersions: z.optional(z.string()),
  /** The warnings that did not come from the compiler. */
  warnings: z.array(diagnostic),
  /** Codes of warnings that MSBuild would turn into something else; `*` for all. */
  alteredWarnings: strings,
});
export type Recipe = z.infer<typeof recipe>;
