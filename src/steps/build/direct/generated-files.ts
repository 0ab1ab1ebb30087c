import { posix } from 'node:path';
import { hashAsMSBuild } from '../../../dotnet/compiler.js';
import { withLibrary, withOwnVersion, withReferenceVersion } from '../../../dotnet/deps-file.js';
import { Refusal } from '../../../model/reasons.js';
import type { HashedFile, Recipe } from '../../../model/recipe.js';
import { isCopy, type Output } from '../../../model/records.js';
import type { LocalStore } from '../../../store/local-store.js';
import { sha256 } from '../../../workspace/hash.js';
import { GITVERSION_FILE, type Reply } from '../versions/ask.js';
import { asInSatellites, attributeRewriter } from '../versions/attributes.js';
import { searchForOldVersions, TEST_MANIFEST, withAssemblyName } from '../versions/old-versions.js';
import { differsOnlyInStamps, Restamper } from '../versions/restamp.js';
import type { Rewriter } from '../versions/rewriter.js';
import type { VersionChange } from '../versions/version-properties.js';
import type { DirectPlan } from './plan-direct-compile.js';

/** A project's outputs, in which the files that MSBuild generates are rewritten as it would write them today. */
export class GeneratedFiles {
  outputs: Output[];
  /** The recipe, updated to match the rewritten files. */
  recipe: Recipe;
  /** What has been done to the satellites' attributes, in order. */
  private readonly satelliteRewriters: Rewriter[] = [];
  private readonly blobs = new Map<string, Buffer>();
  private readonly changed = new Set<string>();

  constructor(
    private readonly plan: DirectPlan,
    private readonly store: Pick<LocalStore, 'readBlob'>,
  ) {
    this.outputs = plan.next.outputs;
    this.recipe = plan.recipe;
  }

  /** `reply` is the versioning tool's, if it was asked. This changes no file on disk. */
  rewrite(reply?: Reply): Refusal | undefined {
    const { recipe, movedVersions, compiles, change } = this.plan;
    const refusal = (change && this.giveVersions(change)) ?? (compiles ? this.restamp(reply) : undefined);
    if (refusal) return refusal;
    for (const { sourceList } of compiles ? recipe.compilations : []) if (sourceList) this.rehash(sourceList.hash);
    for (const path of recipe.fileVersions?.depsFiles ?? []) {
      const unclear = movedVersions.find((move) => !this.edit(path, (text) => withReferenceVersion(text, move)));
      if (unclear) return new Refusal(`only MSBuild can put the new version of ${unclear.name} in ${path}`);
    }
    return change && this.whereVersionStays(change);
  }

  /** The attributes of the last build's satellites, as their sources now have them. */
  asInSatellites(attributes: string): string {
    return this.satelliteRewriters.reduce((text, rewriter) => rewriter.text(text), attributes);
  }

  hasChanged(path: string): boolean {
    return this.changed.has(path);
  }

  readBlob(digest: string): Buffer {
    return this.blobs.get(digest) ?? this.store.readBlob(digest);
  }

  /** An output as the last build left it. */
  readLast(path: string): Buffer {
    return this.read(path, this.plan.last.outputs);
  }

  /** Gives the digest by which `readBlob` finds these bytes. */
  keep(bytes: Buffer): string {
    const digest = sha256(bytes);
    this.blobs.set(digest, bytes);
    return digest;
  }

  private giveVersions({ then, now, libraries }: VersionChange): Refusal | undefined {
    const { last, recipe, movedVersions } = this.plan;
    const { attributes = [], texts = [], revision = last.stamps.commit ?? '' } = recipe.versions ?? {};
    const rewriter = attributeRewriter(attributes, revision, then, now);
    const forSatellites = attributeRewriter(attributes, revision, asInSatellites(then), asInSatellites(now));
    const isSatellite = (path: string): boolean => recipe.satellites?.some(({ source }) => source === path) ?? false;
    const inDeps = (text: string): string | undefined =>
      withOwnVersion(libraries.reduce(withLibrary, text), then.VERSION, now.VERSION);
    const failed =
      texts.find(
        (path) => !this.edit(path, (text) => (isSatellite(path) ? forSatellites : rewriter).codeFragment(text)),
      ) ?? recipe.fileVersions?.depsFiles.find((path) => !this.edit(path, inDeps));
    if (failed) return new Refusal(`only MSBuild can put its new version in ${failed}`);
    for (const output of this.outputs) {
      if (!isCopy(output) && output.path.endsWith(TEST_MANIFEST))
        this.edit(output.path, (text) => movedVersions.reduce(withAssemblyName, text));
    }
    this.satelliteRewriters.push(forSatellites);
    this.rewriteHashes(rewriter);
    return undefined;
  }

  /** A task can be told a reference's version with no trace of it in any MSBuild file, so the outputs are searched. */
  private whereVersionStays(change: VersionChange): Refusal | undefined {
    const { recipe, movedVersions } = this.plan;
    const known = new Set([
      ...recipe.compiled,
      ...(recipe.satellites ?? []).flatMap(({ outputs }) => outputs),
      ...(recipe.launchers ?? []).map(({ path }) => path),
      ...(recipe.versions?.texts ?? []),
      ...(recipe.fileVersions?.depsFiles ?? []),
    ]);
    const hasOldVersion = searchForOldVersions(change, movedVersions);
    const outdated = this.outputs.find(
      (output) =>
        !isCopy(output) &&
        !known.has(output.path) &&
        !output.path.endsWith(TEST_MANIFEST) &&
        hasOldVersion(this.readBlob(output.blob)),
    );
    return outdated && new Refusal(`only MSBuild can put a new version in ${outdated.path}`);
  }

  private restamp(reply: Reply | undefined): Refusal | undefined {
    const { last, next } = this.plan;
    const { stamps } = this.recipe;
    if (!stamps) return undefined;
    const { texts, versioning } = stamps;
    const tool = versioning?.question.tool;
    const then = { commit: last.stamps.commit ?? '', answer: versioning?.answer };
    const now = { commit: next.stamps.commit ?? '', answer: reply?.answer ?? then.answer };
    if (tool && !differsOnlyInStamps(tool, then.answer ?? {}, now.answer ?? {}))
      return new Refusal(`${tool} gives it a version that differs in more than its stamps`);

    const restamper = new Restamper(tool, then, now);
    for (const path of texts) {
      const whole = posix.basename(path) === GITVERSION_FILE ? reply?.file : undefined;
      if (!this.edit(path, (text) => whole ?? restamper.file(path, text)))
        return new Refusal(`only MSBuild can put its new stamps in ${path}`);
    }
    this.satelliteRewriters.push(restamper);
    const answered = versioning && { ...versioning, answer: now.answer ?? {} };
    this.recipe = { ...this.recipe, stamps: { ...stamps, versioning: answered } };
    this.rewriteHashes(restamper);
    return undefined;
  }

  /** Stamps and versions are among the same hashed items, so a change to either is made to both. */
  private rewriteHashes(rewriter: Rewriter): void {
    const rewritten = <T extends { hashes: HashedFile[] }>(part: T | undefined): T | undefined => {
      const hashes = part?.hashes.map((hash) => ({ ...hash, items: hash.items.map((item) => rewriter.item(item)) }));
      for (const hash of hashes ?? []) this.rehash(hash);
      return part && { ...part, hashes };
    };
    const { stamps, versions } = this.recipe;
    this.recipe = { ...this.recipe, stamps: rewritten(stamps), versions: rewritten(versions) };
  }

  private rehash(hash: HashedFile): void {
    this.edit(hash.path, (text) => text.replace(/[0-9a-f]{64}/, hashAsMSBuild(hash)));
  }

  /** False if `change` gives nothing. `change` sees one character for each byte, so the file keeps its encoding. */
  private edit(path: string, change: (text: string) => string | undefined): boolean {
    const before = this.read(path, this.outputs).toString('latin1');
    const after = change(before);
    if (after === undefined || after === before) return after !== undefined;
    const blob = this.keep(Buffer.from(after, 'latin1'));
    this.outputs = this.outputs.map((output) => (output.path === path ? { ...output, blob } : output));
    this.changed.add(path);
    return true;
  }

  private read(path: string, outputs: readonly Output[]): Buffer {
    const output = outputs.find((each) => each.path === path);
    if (!output || isCopy(output)) throw new Error('its recipe does not fit its record');
    return this.readBlob(output.blob);
  }
}
