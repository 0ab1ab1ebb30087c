// Where a build wrote its stamps, if futd could write others in their place. Without that, a new commit needs MSBuild.
//
// The test is a rehearsal: the generated files are given made-up stamps, and no trace of the real ones may be left.
import { posix } from 'node:path';
import { isWithinAny } from '../../../model/paths.js';
import { Refusal } from '../../../model/reasons.js';
import type { Command, RecipeStamps } from '../../../model/recipe.js';
import { SHORT_COMMIT } from '../../../workspace/git.js';
import { hashedFiles } from '../direct/hashed-files.js';
import type { RecipeEvidence } from '../direct/recipe-evidence.js';
import { GITVERSION_FILE } from './ask.js';
import { Restamper, versionsIn } from './restamp.js';
import { versioningOf } from './versioning.js';

/** The generated files in which the SDK writes the commit, and those in which the versioning tools write theirs. */
const SDK_FILE = /\.(AssemblyInfo\.cs|resources\.cs|sourcelink\.json)$/;
const TOOL_FILE = /\.Version\.cs(\.new)?$|\/(GitVersionInformation|AssemblyInfo)\.g\.cs$/;
/** What Nerdbank.GitVersioning puts in `ThisAssembly`. Any other member could hold a stamp that is too short to find. */
const KNOWN_MEMBER =
  /^(Assembly(Configuration|(File|Informational)?Version|Name|Title|Product|Copyright|Company)|GitCommit(Id|(Author)?Date)|Is(Prerelease|PublicRelease)|RootNamespace|PublicKey(Token)?|NuGetPackageVersion)$/;
const MADE_UP = 'x';

interface Outputs {
  /** The project's stored outputs that do not come from the compiler. */
  generated: readonly string[];
  commands: readonly Command[];
  /** Nothing else in the build uses its `deps.json`. */
  patchesDeps: boolean;
}

/** A refusal says why a versioning tool's stamps are left to MSBuild. */
export function stampsIn(outputs: Outputs, evidence: RecipeEvidence): RecipeStamps | Refusal | undefined {
  const { commit, height } = evidence.record.stamps;
  if (!commit) return undefined;
  const versioning = height.length > 0 ? versioningOf(evidence.scans, evidence.observer) : undefined;
  if (versioning instanceof Refusal) return versioning;
  const stamps = evidence.readsCommit
    ? new Refusal('one of its MSBuild files uses the commit')
    : rehearsed(commit, versioning, outputs, evidence);
  return stamps instanceof Refusal && !versioning ? undefined : stamps;
}

function rehearsed(
  commit: string,
  versioning: RecipeStamps['versioning'],
  { generated, commands, patchesDeps }: Outputs,
  { built, record, described, observer }: RecipeEvidence,
): RecipeStamps | Refusal {
  const short = commit.slice(0, SHORT_COMMIT);
  if (commands.some((command) => command.arguments.includes(short)))
    return new Refusal("the commit is in its compiler's arguments");
  const tool = versioning?.question.tool;
  const answer = versioning?.answer;
  // Made-up stamps are as long as the real ones, since a long string is broken into lines.
  const madeUp = (value: string): string => value.replace(/\w/g, MADE_UP);
  const other = answer && Object.fromEntries(Object.entries(answer).map(([name, value]) => [name, madeUp(value)]));
  const restamper = new Restamper(tool, { commit, answer }, { commit: madeUp(commit), answer: other });
  // A release's version, such as 1.2.3, may well be a package's too, or the start of the assembly's.
  const versions = tool && answer ? versionsIn(tool, answer).filter((version) => /[-+]/.test(version)) : [];
  const hasStamp = (text: string): boolean => [short, ...versions].some((stamp) => text.includes(stamp));

  const texts: string[] = [];
  for (const path of generated) {
    const isIntermediate = isWithinAny(path, record.folders.intermediate);
    const isKnown =
      (isIntermediate && SDK_FILE.test(path)) ||
      (tool && ((isIntermediate && TOOL_FILE.test(path)) || (patchesDeps && path.endsWith('.deps.json'))));
    if (tool === 'GitVersion' && posix.basename(path) === GITVERSION_FILE) texts.push(path);
    else if (isKnown) {
      const text = observer.textOf(path) ?? '';
      const rest = restamper.file(path, text);
      // Another commit in Source Link's file is a submodule's, which may have moved too.
      const namesSubmodule = path.endsWith('.sourcelink.json') && /[0-9a-f]{40}/.test(rest ?? '');
      if (rest === undefined || hasStamp(rest) || namesSubmodule || hasUnknownMember(text))
        return new Refusal(`futd cannot rewrite ${path}`);
      if (rest !== text) texts.push(path);
    } else if (
      described.namingCommit.has(path) ||
      (tool && (path.endsWith('.deps.json') || hasStamp(observer.textOf(path) ?? '')))
    )
      return new Refusal(`futd cannot rewrite ${path}`);
  }

  const hashes = [];
  for (const run of built.work.variants.flatMap(({ effects }) => effects.hashes)) {
    if (!run.items.some((item) => hasStamp(item) || restamper.item(item) !== item)) continue;
    const files = run.target === 'CreateGeneratedAssemblyInfoInputsCacheFile' ? hashedFiles(run, record, observer) : [];
    if (files.length === 0 || run.items.some((item) => hasStamp(restamper.item(item))))
      return new Refusal(`the target ${run.target} hashes its stamps`);
    hashes.push(...files);
  }
  return { texts, hashes, versioning };
}

function hasUnknownMember(text: string): boolean {
  const members = text.includes('class ThisAssembly') ? [...text.matchAll(/ (\w+) (?:=|=>) /g)] : [];
  return members.some(([, name = '']) => !KNOWN_MEMBER.test(name));
}
