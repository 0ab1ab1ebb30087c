import * as z from 'zod/mini';
import { PART_KINDS } from '../../dotnet/assembly/code/parts.js';
import { CLASS_PREFIX } from '../../model/config.js';
import { isWritable } from '../../model/paths.js';
import { digest, FORMAT_VERSION, inputs, listedFolder, roots } from '../../model/records.js';

/** All that a test run depends on: a phrase that names each thing, and a hash of it. */
export type TestKey = [name: string, value: string][];

/** The entry of a key that stands for every byte, stamps and versions included. It counts only under `exact`. */
export const EXACT_BYTES = 'a stamp or a version';

/** How a doubt begins if it comes from a trace that futd could not read. */
export const UNREAD_TRACE = 'they may reach a service: the trace of one of their processes proves nothing';

/** One built file, less its stamps, versions and labels. `of` stands for its bytes. */
const code = z.object({
  of: z.string(),
  hash: z.string(),
  versions: z.optional(z.string()),
  readsVersion: z.optional(z.boolean()),
  labels: z.optional(z.string()),
  readsLabels: z.optional(z.boolean()),
});
export type Code = z.infer<typeof code>;

/** `framework.code`: the built files in the last key that was taken. It only spares parsing them again. */
export const codeRecord = z.object({ version: z.literal(FORMAT_VERSION), code: z.array(code) });

const paths = z.array(z.string());
const writablePath = z.string().check(z.refine(isWritable, 'names a path outside the workspace'));

/** What tests found, beyond what their key holds. */
const testReads = z.object({
  inputs,
  folders: z.array(listedFolder),
  /** Paths that must be missing, unless tests left them there. */
  made: z.optional(paths),
  /** What earlier tests had left where these could see it, and must still be there. */
  among: z.optional(paths),
  /** By folder, a hash of each name that MSBuild sought in vain. It tries many texts as paths, secrets among them. */
  unfound: z.optional(z.record(z.string(), paths)),
  /** The tests started a program, which may read any variable. */
  startsPrograms: z.optional(z.boolean()),
});
export type TestReads = z.infer<typeof testReads>;

const testKey = z.array(z.tuple([z.string(), z.string()]));

const usedAssembly = z.object({
  path: z.string(),
  code: z.string(),
  parts: z.array(z.tuple([z.enum(PART_KINDS), z.string(), z.string(), z.string()])),
});

/** What a run used of the libraries that the repository builds. It is a blob of its pass. */
export const usageRecord = z.object({
  /** The parts of the key that stand for those libraries, with their code and sources left out. */
  key: testKey,
  /** The libraries' files that were read as data. */
  files: testKey,
  /** Each library that was loaded, what the key has for all of its code, and the hash of each part that was used. */
  libraries: z.array(usedAssembly),
  /** For a group: the same for the test assembly, with the sources that it stands for; or why all of it counts. */
  tests: z.optional(z.union([z.extend(usedAssembly, { sources: paths }), z.string()])),
});
export type Usage = z.infer<typeof usageRecord>;

/** One method's entry in coverlet's report. A count is of a line, or of the branch that coverlet's four numbers name. */
const hit = z.object({
  module: z.string(),
  source: z.string(),
  type: z.string(),
  method: z.string(),
  counts: z.array(z.tuple([z.number(), z.number(), z.array(z.number())])),
});
export type Hit = z.infer<typeof hit>;

/** What coverlet counted in a run. It is a blob of its pass, with the roots masked in the sources' names. */
export const coverageRecord = z.object({
  /** The names of the coverage files among the pass's files. */
  names: z.array(z.string()),
  hits: z.array(hit),
  /** With a usage: the module, source, first and last line of each block with hits, and its place among the usage's blocks. */
  anchors: z.optional(z.array(z.tuple([z.string(), z.string(), z.number(), z.number(), z.number()]))),
});
export type CoverageRecord = z.infer<typeof coverageRecord>;

/** `framework.test`: a run that passed. */
export const passRecord = z.object({
  version: z.literal(FORMAT_VERSION),
  roots,
  key: testKey,
  /** Under `--select-tests methods`: the blob with what the run used, or why its libraries count whole. */
  usage: z.optional(digest),
  whyWhole: z.optional(z.string()),
  /** Under that option and coverlet: the blob with what coverlet counted. */
  coverage: z.optional(digest),
  /** With these, the key has no guesses about files. */
  reads: z.optional(testReads),
  /** For tests that were not traced: what was at the paths that they changed. */
  replaced: z.optional(testReads),
  /** Why it stands only while futd.json says that the tests are cacheable. */
  doubt: z.optional(z.string()),
  counts: z.object({ passed: z.number(), failed: z.number(), skipped: z.number() }),
  milliseconds: z.number(),
  /** Under `futd wrap`: dotnet's own summary of the run, with the roots masked. */
  lines: z.optional(z.array(z.string())),
  files: z.array(
    z.object({
      /** Relative to the run's results folder, or else to the workspace. */
      path: writablePath,
      inResults: z.boolean(),
      blob: digest,
      executable: z.optional(z.boolean()),
      /** A file that the tests left, and that is no report of the runner's. */
      litter: z.optional(z.boolean()),
    }),
  ),
  /** The folders that the tests made, and the files and folders that they removed. */
  folders: z.optional(z.array(writablePath)),
  removed: z.optional(z.array(writablePath)),
  /** The blob that the run appended to each of the runner's files. */
  appended: z.optional(z.record(z.string(), digest)),
});
export type PassRecord = z.infer<typeof passRecord>;

/** `framework.history`: how the last run went, whatever its inputs were. */
export const historyRecord = z.object({
  version: z.literal(FORMAT_VERSION),
  milliseconds: z.number(),
  /** The hash of its key, if it failed. A pass that is stored under the same key no longer counts. */
  failedWith: z.optional(z.string()),
  /** The same for its key less the guesses, which is what a watched pass has. */
  failedWithoutGuesses: z.optional(z.string()),
  /** Why its pass was not stored, if it may have reached a service. */
  doubt: z.optional(z.string()),
  /** With a doubt: a hash of the test assembly, and how often the doubt was kept without watching. */
  doubted: z.optional(z.object({ tests: z.string(), unwatchedRuns: z.number() })),
  /** It writes outside its own folders, and without a trace that can be told only if no other tests run meanwhile. */
  alone: z.optional(z.boolean()),
  /** Files that it reads and then changes, which must be measured before it starts. */
  rewrites: z.optional(paths),
  /** Whether its next run has inlining `off`; or it failed so, and inlining is `suspected` or known to be `needed`. */
  inlining: z.optional(z.enum(['off', 'suspected', 'needed'])),
});
export type HistoryRecord = z.infer<typeof historyRecord>;

/** `framework-call.groups`: how a slow project's classes are divided, under one set of arguments. */
export const groupsRecord = z.object({
  version: z.literal(FORMAT_VERSION),
  partition: z.array(z.array(z.string().check(z.regex(CLASS_PREFIX))).check(z.minLength(1))),
  /** Its last whole run. `of` is a hash of the test assembly. */
  whole: z.object({ milliseconds: z.number(), tests: z.number(), of: z.string() }),
  /** How many milliseconds its groups have lately saved, against running whole each time that one of them ran. */
  gain: z.optional(z.number()),
  /** Why it runs whole, and how often it will before groups are tried again. */
  trouble: z.optional(z.object({ why: z.string(), runsLeft: z.number() })),
});
export type GroupsRecord = z.infer<typeof groupsRecord>;
