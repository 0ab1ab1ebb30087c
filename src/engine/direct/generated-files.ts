import { posix } from 'node:path';
import type { DirectPlan } from '../../check/plan-direct-compile.js';
import { hashAsMSBuild } from '../../dotnet/compiler.js';
import { withFileVersion } from '../../dotnet/deps-file.js';
import { GITVERSION_FILE, type Reply } from '../../dotnet/versioning/ask.js';
import { differsOnlyInStamps, Restamper } from '../../dotnet/versioning/restamp.js';
import { type HashedFile, type RecipeStamps, Refusal } from '../../model/recipe.js';
import { isCopy, type Output } from '../../model/records.js';
import type { LocalStore } from '../../store/local-store.js';
import { sha256 } from '../../workspace/hash.js';

/** A project's outputs, in which the files that MSBuild generates are rewritten as it would write them today. */
export class GeneratedFiles {
  outputs: Output[];
  /** What the new recipe is to say of its stamps. */
  stamps: RecipeStamps | undefined;
  restamper = new Restamper(undefined, { commit: '' }, { commit: '' });
  private readonly blobs = new Map<string, Buffer>();
  private readonly changed = new Set<string>();

  constructor(
    private readonly plan: DirectPlan,
    private readonly store: Pick<LocalStore, 'readBlob'>,
  ) {
    this.outputs = plan.last.outputs;
    this.stamps = plan.recipe.stamps;
  }

  /** `reply` is the versioning tool's, if it was asked. It changes no file on disk. */
  rewrite(reply?: Reply): Refusal | undefined {
    const { recipe, movedVersions, compiles } = this.plan;
    const refusal = compiles ? this.restamp(reply) : undefined;
    if (refusal) return refusal;
    for (const { sourceList } of compiles ? recipe.compilations : []) if (sourceList) this.rehash(sourceList.hash);
    for (const path of recipe.fileVersions?.depsFiles ?? []) {
      const unclear = movedVersions.find((move) => !this.edit(path, (text) => withFileVersion(text, move)));
      if (unclear) return new Refusal(`only MSBuild can put the new version of ${unclear.name} in ${path}`);
    }
    return undefined;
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

  private restamp(reply: Reply | undefined): Refusal | undefined {
    const { last, next, recipe } = this.plan;
    if (!recipe.stamps) return undefined;
    const { texts, hashes, versioning } = recipe.stamps;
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
    this.restamper = restamper;
    this.stamps = {
      texts,
      hashes: hashes.map((hash) => ({ ...hash, items: hash.items.map((item) => restamper.item(item)) })),
      versioning: versioning && { ...versioning, answer: now.answer ?? {} },
    };
    for (const hash of this.stamps.hashes) this.rehash(hash);
    return undefined;
  }

  private rehash(hash: HashedFile): void {
    this.edit(hash.path, (text) => text.replace(/[0-9a-f]{64}/, hashAsMSBuild(hash)));
  }

  /** False if `change` gives nothing. It sees one character for each byte, so the file keeps its encoding. */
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
