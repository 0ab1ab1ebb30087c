import { writeFileSync } from 'node:fs';
import { dirname, posix } from 'node:path';
import type { DirectPlan } from '../../check/plan-direct-compile.js';
import { compile, hashAsMSBuild } from '../../dotnet/compiler.js';
import type { Observer } from '../../inputs/observer.js';
import { stagesOf } from '../../inputs/stage-hashes.js';
import type { Reason } from '../../model/reasons.js';
import { type HashedFile, Refusal } from '../../model/recipe.js';
import { type Diagnostic, isCopy, type Output, type ProjectRecord } from '../../model/records.js';
import type { ProjectResult } from '../../model/report.js';
import { replayedWarnings, storedWarnings } from '../../record/log/diagnostics.js';
import { describeOutputs } from '../../record/outputs/describe.js';
import { blobSource } from '../../record/wave-records.js';
import { cleanOutputs } from '../../workspace/clean.js';
import { remove } from '../../workspace/files.js';
import { sha256 } from '../../workspace/hash.js';
import { sortedSet } from '../../workspace/memo.js';
import { placementsOf } from '../placements.js';
import type { Session } from '../session.js';

/** Switches that make MSBuild treat warnings otherwise than the compiler does. */
const ALTERS_WARNINGS = /^(--?|\/)(warn|nowarn|err|noerr)/i;

/** Brings one project up to date without MSBuild: `prepare`, `compile`, then `finish`. Only `compile` may overlap others. */
export class DirectCompile {
  private readonly blobs = new Map<string, Buffer>();
  private readonly compiled: ReadonlySet<string>;
  private outputs: Output[];
  private startedAt = 0;

  constructor(
    private readonly plan: DirectPlan,
    private readonly reason: Reason,
    /** When its inputs began to be measured. */
    private readonly checkedAt: number,
    private readonly session: Pick<
      Session,
      'setup' | 'signal' | 'emit' | 'roots' | 'cache' | 'settled' | 'placer' | 'clock' | 'scratch' | 'msbuild'
    >,
  ) {
    this.compiled = new Set(plan.recipe.compiled);
    this.outputs = plan.last.outputs;
  }

  /** Puts back all that MSBuild would make before and around the compiler, with today's commit. */
  async prepare(observer: Observer): Promise<void> {
    const { roots, settled, placer } = this.session;
    const { last } = this.plan;
    this.session.emit({ type: 'compile-started', path: last.project, reason: this.reason });
    this.startedAt = Date.now();
    this.outputs = last.outputs.map((output) => this.restamped(output));
    const own = new Set(last.outputs.map(({ path }) => path));
    cleanOutputs(roots, last.project, last.folders, [], (path) => own.has(path) || settled.claimsOn(path).length > 0);
    for (const path of this.compiled) remove(roots.locate(path));
    placer.makeDirectories([...last.directories, ...[...this.compiled].map((path) => posix.dirname(path))]);
    await this.place((output) => !this.comesFromCompiler(output), observer);
  }

  /** Gives the compiler's warnings. Errors are left for MSBuild to find again and report, as a plain build would. */
  async compile(): Promise<Diagnostic[] | Refusal> {
    const { session } = this;
    const { roots, setup, signal } = session;
    const { recipe, last, sameCode } = this.plan;
    const project = roots.locate(last.project);
    const location = { directory: dirname(project), environment: session.msbuild.environment, signal };
    const warnings: Diagnostic[] = [];
    for (const { arguments: text, shared } of recipe.compilations) {
      const responseFile = session.scratch.file('.rsp');
      writeFileSync(responseFile, `\ufeff${roots.unmask(text)}${sameCode ? ' /skipanalyzers+' : ''}`);
      const printed = await compile({ ...location, sdk: setup.sdk, project, responseFile, shared });
      if (!printed) return new Refusal('the compiler failed, or printed something other than warnings');
      warnings.push(...printed);
    }
    const allAltered =
      recipe.alteredWarnings.includes('*') || setup.switches.some((each) => ALTERS_WARNINGS.test(each));
    const altered = warnings.find(({ code }) => allAltered || recipe.alteredWarnings.includes(code.toUpperCase()));
    if (altered) return new Refusal(`MSBuild may turn the warning ${altered.code} into an error or a message`);
    if (!sameCode) return warnings;
    // The compiler's own warnings can still differ, as when documentation includes an embedded file.
    const others = new Set(recipe.warnings.map((each) => JSON.stringify(each)));
    const earlier = replayedWarnings(
      last.warnings.filter((each) => !others.has(JSON.stringify(each))),
      roots,
    );
    return compilersOwn(earlier) === compilersOwn(warnings)
      ? earlier
      : new Refusal("the compiler's warnings changed, though the code did not");
  }

  /** Makes the copies, then saves and settles the project. */
  async finish(warnings: Diagnostic[], observer: Observer): Promise<ProjectResult | Refusal> {
    const { session } = this;
    const { roots, cache } = session;
    const { recipe, next } = this.plan;
    const read = [...next.inputs.items, ...next.inputs.resolved].filter(([kind]) => kind === 'file');
    const checked = session.clock.at(this.checkedAt);
    const edited = read.find(([, path]) => checked.precedesChangeOf(roots.locate(path)));
    if (edited) return new Refusal(`${edited[1]} changed while the compiler ran`);

    const references = next.outputs.flatMap((output) => (!isCopy(output) && output.api ? output.path : []));
    const described = describeOutputs(
      { files: new Map([...this.compiled].map((path) => [path, []])), inputs: new Set() },
      roots,
      {
        referenceAssemblies: new Set(references),
        runtimeAssemblies: new Set(recipe.runtimeAssemblies),
        commit: next.stamps.commit ?? '',
        branch: '',
      },
    );
    if (described.tooLarge) return new Refusal(`${described.tooLarge} is too large to store`);
    const own = new Map([...this.outputs, ...described.outputs].map((output) => [output.path, output]));
    this.outputs = [...own.values()].map((output) =>
      isCopy(output) && output.held !== undefined ? { ...output, held: observer.contentsOf(output.from, own) } : output,
    );
    // The hashes in the recipe are of the commit that the record names.
    const recipeText = JSON.stringify({
      ...recipe,
      stamps: recipe.stamps && { ...recipe.stamps, hashes: this.restampedHashes() },
    });
    const newlyBound = [...described.boundTo].filter(([root]) => !next.boundTo.includes(root));
    const record: ProjectRecord = {
      ...next,
      boundTo: [...new Set([...next.boundTo, ...described.boundTo.keys()])].sort(),
      boundBy: newlyBound.length > 0 ? { ...next.boundBy, ...Object.fromEntries(newlyBound) } : next.boundBy,
      outputs: this.outputs,
      recipe: sha256(recipeText),
      warnings: [...recipe.warnings, ...storedWarnings(warnings, roots)],
    };
    const written = blobSource(record, [recipeText], roots);
    for (const output of described.outputs) if (!isCopy(output)) this.blobs.set(output.blob, written(output.blob));
    // The compiler's own files too, so that they get the time of all the others.
    await this.place((output) => this.comesFromCompiler(output), observer);

    const stored = (digest: string): Buffer =>
      digest === record.sdkVariables ? this.readBlob(digest) : written(digest);
    cache.save(record.project, record, stagesOf(record), stored);
    session.settled.add(record);
    for (const diagnostic of replayedWarnings(record.warnings, roots))
      session.emit({ type: 'stored-warning', diagnostic });
    const milliseconds = Date.now() - this.startedAt;
    return { path: record.project, outcome: 'built', reason: this.reason, milliseconds, compiledDirectly: true };
  }

  private comesFromCompiler(output: Output): boolean {
    return this.compiled.has(isCopy(output) ? output.from : output.path);
  }

  private readBlob(digest: string): Buffer {
    return this.blobs.get(digest) ?? this.session.cache.store.readBlob(digest);
  }

  private async place(wanted: (output: Output) => boolean, observer: Observer): Promise<void> {
    const { placer } = this.session;
    const { outputs } = this;
    const placements = placementsOf({ ...this.plan.next, outputs }, observer, {
      readBlob: (digest) => this.readBlob(digest),
    });
    await placer.place(placements.filter((each, index) => wanted(outputs[index] as Output) && !placer.isInPlace(each)));
  }

  private withNewCommit(text: string): string {
    const [then, now] = [this.plan.last.stamps.commit, this.plan.next.stamps.commit];
    return then && now ? text.replaceAll(then, now) : text;
  }

  private restampedHashes(): HashedFile[] {
    const hashes = this.plan.recipe.stamps?.hashes ?? [];
    return hashes.map((hash) => ({ ...hash, items: hash.items.map((item) => this.withNewCommit(item)) }));
  }

  private restamped(output: Output): Output {
    const hash = [
      ...this.restampedHashes(),
      ...this.plan.recipe.compilations.flatMap(({ sourceList }) => sourceList?.hash ?? []),
    ].find(({ path }) => path === output.path);
    if (isCopy(output) || !(hash || this.plan.recipe.stamps?.texts.includes(output.path))) return output;
    const text = this.readBlob(output.blob).toString('latin1');
    const bytes = Buffer.from(
      hash ? text.replace(/[0-9a-f]{64}/, hashAsMSBuild(hash)) : this.withNewCommit(text),
      'latin1',
    );
    this.blobs.set(sha256(bytes), bytes);
    return { ...output, blob: sha256(bytes) };
  }
}

function compilersOwn(warnings: readonly Diagnostic[]): string {
  const own = warnings.filter(({ code }) => /^CS\d+$/.test(code));
  return sortedSet(own.map(({ code, line, column, message }) => `${code} ${line} ${column} ${message}`)).join('\n');
}
