import type { ReasonCode } from '../../src/model/reasons.js';

const WORDS: Partial<Record<ReasonCode, string>> = {
  FirstRun: 'The cache had no earlier build',
  Forced: 'A full build was asked for',
  Disabled: 'Its settings say never to cache it',
  Uncacheable: 'It does something that futd cannot track',
  NotRecorded: 'Its last build could not be trusted',
  ContextChanged: 'The SDK, an argument or the salt changed',
  RootChanged: 'The checkout was at another path',
  PackagesChanged: 'Its packages changed',
  MSBuildFileChanged: 'The project file or an import changed',
  SolutionChanged: 'The solution changed',
  VariableChanged: 'A variable changed',
  DateChanged: 'The date changed',
  ProjectItemsChangedSinceLastSuccessfulBuildStart: 'A file was added or removed',
  InputChanged: 'A file changed',
  InputNotFound: 'A file that it reads was gone',
  StampChanged: "It needed today's commit in its stamps",
  ApiChanged: "A reference's API changed",
  DependencyChanged: 'A reference changed',
  DependencyStale: 'A reference was stale',
  VariantMissing: 'It was needed with other properties',
  NeededInWave: 'MSBuild had to build it along with a stale project',
  OutputNotFound: 'A stored output was missing',
  CopySourceNotFound: 'A file that it copies was gone',
  CopyToOutputDirectorySourceNotFound: 'A file for its output folder was gone',
  CopySourceChanged: 'A file that it copies changed',
  LastBuildFailed: 'Its last build failed',
  Exception: 'Checking or placing it went wrong',
};

/** A newer client may send a code that this server has no words for. */
export function wordsFor(code: string): string {
  const known = Object.hasOwn(WORDS, code) ? WORDS[code as ReasonCode] : undefined;
  return known ?? code.replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
}
