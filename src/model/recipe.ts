import * as z from 'zod/mini';
import { diagnostic } from './records.js';

const strings = z.array(z.string());

/** How to bring a project up to date with the compiler alone. A blob that its record names. Paths are stored paths. */
export const recipe = z.object({
  /** One for each framework, with the roots masked. */
  compilations: z.array(z.object({ arguments: z.string(), shared: z.boolean() })),
  /** What the compiler writes. */
  compiled: strings,
  /** The sources, embedded files and additional files that nothing but the compiler reads. */
  sources: strings,
  /** Those that analyzers cannot see. Left out if their work leaves a file, and so is needed every time. */
  unanalyzed: z.optional(strings),
  /** A source may then include other files. */
  writesDocumentation: z.boolean(),
  runtimeAssemblies: strings,
  /** Where the commit is, if futd can change it: generated files that hold it, and files that hold a hash of it. */
  stamps: z.optional(z.object({ texts: strings, hashes: z.array(z.object({ path: z.string(), items: strings })) })),
  /** Those that did not come from the compiler. */
  warnings: z.array(diagnostic),
  /** Codes of warnings that MSBuild would turn into something else; `*` for all. */
  alteredWarnings: strings,
});
export type Recipe = z.infer<typeof recipe>;

/** Why a project cannot be compiled directly, as a sentence about "it". It never holds a variable's or property's value. */
export class Refusal {
  constructor(readonly why: string) {}
}
