import { readFileSync, statSync } from 'node:fs';
import { hashIdentity } from '../../dotnet/assembly/surface.js';
import { LIMITS } from '../../model/limits.js';
import { isInstalledFile, ROOT_NAMES, type RootName, staysInRoot } from '../../model/paths.js';
import { type BlobOutput, type CopiedOutput, isCopy, type Output } from '../../model/records.js';
import { statOf, textEncodingOf } from '../../workspace/files.js';
import { SHORT_COMMIT } from '../../workspace/git.js';
import { hashFile, sha256 } from '../../workspace/hash.js';
import { memo } from '../../workspace/memo.js';
import { type Roots, spellingsOf } from '../../workspace/roots.js';
import { describeApi } from './api.js';
import type { Claims } from './claims.js';

export interface DescribedOutputs {
  outputs: Output[];
  /** Inputs that the outputs reveal, such as the sources of copies that cannot be kept as pointers. */
  impliedInputs: Set<string>;
  /** Roots that a binary output names, each with the first such output. */
  boundTo: Map<RootName, string>;
  textsNamingRoots: Map<string, RootName[]>;
  namingCommit: Set<string>;
  namesBranch: boolean;
  tooLarge: string | undefined;
}

export interface OutputHints {
  /** What dependants compile against: a reference assembly, or the implementation where there is none. */
  referenceAssemblies: ReadonlySet<string>;
  runtimeAssemblies: ReadonlySet<string>;
  commit: string;
  branch: string;
}

const ANYONE_MAY_RUN = 0o111;
const OWNER_MAY_RUN = 0o100;

/** Describes each file that a project wrote: as a pointer if it equals the file it was copied from, else by digest. */
export function describeOutputs(
  { files, inputs }: Pick<Claims, 'files' | 'inputs'>,
  roots: Roots,
  hints: OutputHints,
): DescribedOutputs {
  const described: DescribedOutputs = {
    outputs: [],
    impliedInputs: new Set(inputs),
    boundTo: new Map(),
    textsNamingRoots: new Map(),
    namingCommit: new Set(),
    namesBranch: false,
    tooLarge: undefined,
  };
  const outputs = new Map<string, Output>();
  for (const [path, copied] of [...files].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const sources = [...new Set(copied.toReversed())];
    const from = sources.find(
      (source) => staysInRoot(source) && isSame(roots.locate(source), roots.locate(path), sources.length === 1),
    );
    // Which of several sources wins may depend on what they hold.
    if (from === undefined || sources.length > 1)
      for (const source of sources) if (!isInstalledFile(source)) described.impliedInputs.add(source);
    outputs.set(
      path,
      from === undefined ? describeBlob(path, roots, hints, described) : describeCopy(path, from, roots),
    );
  }
  // A copy of a copy points at the first source, so that they can be placed in any order.
  for (const output of outputs.values()) {
    const seen = new Set([output.path]);
    for (
      let source = isCopy(output) && outputs.get(output.from);
      source && isCopy(source);
      source = outputs.get(source.from)
    ) {
      if (seen.has(source.from)) {
        outputs.set(output.path, describeBlob(output.path, roots, hints, described));
        break;
      }
      seen.add(source.from);
      outputs.set(output.path, describeCopy(output.path, source.from, roots));
    }
  }
  described.outputs = [...outputs.values()];
  return described;
}

/** A copy keeps its source's time, which spares reading gigabytes of package files. */
function isSame(source: string, copy: string, trustTimes: boolean): boolean {
  const [a, b] = [statOf(source), statOf(copy)];
  if (!a?.isFile() || !b || a.size !== b.size || a.mode & ~b.mode & OWNER_MAY_RUN) return false;
  return (trustTimes && Math.abs(a.mtimeMs - b.mtimeMs) < 0.001) || hashFile(source) === hashFile(copy);
}

function describeCopy(path: string, from: string, roots: Roots): CopiedOutput {
  const [copy = 0, source = 0] = [path, from].map((each) => statOf(roots.locate(each))?.mode);
  return copy & ~source & ANYONE_MAY_RUN ? { path, from, executable: true } : { path, from };
}

function describeBlob(path: string, roots: Roots, hints: OutputHints, described: DescribedOutputs): BlobOutput {
  const file = roots.locate(path);
  const { size, mode } = statSync(file);
  if (size > LIMITS.blobBytes) {
    described.tooLarge ??= path;
    return { path, blob: sha256(hashFile(file)) };
  }
  const bytes = readFileSync(file);
  const output: BlobOutput = { path, blob: sha256(bytes) };
  if (mode & ANYONE_MAY_RUN) output.executable = true;

  const has = (text: string): boolean => text !== '' && (bytes.includes(text) || bytes.includes(text, 0, 'utf16le'));
  const named = ROOT_NAMES.filter((root) => spellingsOf(roots.paths[root]).some(has));
  if (named.length > 0 && textEncodingOf(bytes)) {
    output.rooted = true;
    described.textsNamingRoots.set(path, named);
  } else for (const root of named) memo(described.boundTo, root, () => path);
  if (has(hints.commit.slice(0, SHORT_COMMIT))) described.namingCommit.add(path);
  described.namesBranch ||= has(hints.branch);

  if (hints.referenceAssemblies.has(path)) Object.assign(output, describeApi(bytes, output.blob, hints));
  else if (/\.(dll|exe|winmd)$/i.test(path)) output.identity = hashIdentity(bytes, hints.runtimeAssemblies);
  return output;
}
