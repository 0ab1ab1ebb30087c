import { writeFileSync } from 'node:fs';
import { dirname, posix } from 'node:path';
import { compile } from '../../../dotnet/compiler.js';
import { replayedWarnings, storedWarnings } from '../../../evidence/log/diagnostics.js';
import { describeOutputs } from '../../../evidence/outputs/describe.js';
import type { Observer } from '../../../inputs/observer.js';
import { stagesOf } from '../../../inputs/stage-hashes.js';
import type { Reason } from '../../../model/reasons.js';
import { Refusal } from '../../../model/reasons.js';
import type { Recipe } from '../../../model/recipe.js';
import { type Diagnostic, isCopy, type Output, type ProjectRecord } from '../../../model/records.js';
import type { ProjectResult } from '../../../model/report.js';
import { cleanOutputs } from '../../../workspace/clean.js';
import { remove } from '../../../workspace/files.js';
import { sha256 } from '../../../workspace/hash.js';
import { sortedSet } from '../../../workspace/memo.js';
import { blobSource, placementsOf } from '../../placements.js';
import type { Session } from '../../session.js';
import type { DirectAttempts } from './attempts.js';
import { finishDerivedFiles } from './derived-files.js';
import { GeneratedFiles } from './generated-files.js';
import type { DirectPlan } from './plan-direct-compile.js';

/** Brings one project up to date without MSBuild: `prepare`, `compile`, then `finish`. Only `compile` may overlap others. */
export class DirectCompile {
  private readonly files: GeneratedFiles;
  /** The satellite assemblies whose attributes have new stamps. The others stay as they are. */
  private satellites: NonNullable<Recipe['satellites']> = [];
  /** What the compiler writes, and the apphosts that are made from that. */
  private made: ReadonlySet<string> = new Set();
  private startedAt = 0;

  constructor(
    private readonly plan: DirectPlan,
    private readonly reason: Reason,
    /** When the project's inputs began to be measured. */
    private readonly checkedAt: number,
    private readonly session: Pick<
      Session,
      'setup' | 'signal' | 'emit' | 'roots' | 'cache' | 'settled' | 'placer' | 'clock' | 'scratch' | 'msbuild'
    >,
    private readonly attempts: Pick<DirectAttempts, 'versions' | 'sameCode'>,
  ) {
    this.files = new GeneratedFiles(plan, session.cache.store);
  }

  /** Puts back all that MSBuild would make before and around the compiler, with today's stamps. */
  async prepare(observer: Observer): Promise<Refusal | undefined> {
    const { roots, settled, placer } = this.session;
    const { last, recipe, asksTool } = this.plan;
    const { question } = recipe.stamps?.versioning ?? {};
    this.startedAt = Date.now();
    const answer = asksTool && question ? await this.attempts.versions.to(question, this.session, observer) : undefined;
    const refusal = answer instanceof Refusal ? answer : this.files.rewrite(answer);
    if (refusal) return refusal;

    this.session.emit({ type: 'compile-started', path: last.project, reason: this.reason });
    this.satellites = (recipe.satellites ?? []).filter(({ source }) => this.files.hasChanged(source));
    this.made = new Set([
      ...recipe.compiled,
      ...this.satellites.flatMap(({ outputs }) => outputs),
      ...(recipe.launchers ?? []).map(({ path }) => path),
    ]);
    const own = new Set(this.files.outputs.map(({ path }) => path));
    cleanOutputs(roots, last.project, last.folders, [], (path) => own.has(path) || settled.claimsOn(path).length > 0);
    for (const path of this.made) remove(roots.locate(path));
    placer.makeDirectories([...last.directories, ...[...this.made].map((path) => posix.dirname(path))]);
    await this.place((output) => !this.comesFromCompiler(output), observer);
    return undefined;
  }

  /** Gives the compiler's warnings. Errors are left for MSBuild to find again and report, as a plain build would. */
  async compile(): Promise<Diagnostic[] | Refusal> {
    const { session } = this;
    const { roots, setup, signal } = session;
    const { recipe, last, sameCode } = this.plan;
    const project = roots.locate(last.project);
    const location = { directory: dirname(project), environment: session.msbuild.environment, signal };
    const warnings: Diagnostic[] = [];
    for (const { arguments: text, shared } of [
      ...recipe.compilations,
      ...this.satellites.map(({ command }) => command),
    ]) {
      const responseFile = session.scratch.file('.rsp');
      writeFileSync(responseFile, `\ufeff${roots.unmask(text)}${sameCode ? ' /skipanalyzers+' : ''}`);
      const printed = await compile({ ...location, sdk: setup.sdk, project, responseFile, shared });
      if (!printed) return new Refusal('the compiler failed, or printed something other than warnings');
      warnings.push(...printed);
    }
    const allAltered = recipe.alteredWarnings.includes('*') || setup.traits.has('alters-warnings');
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
    const { session, files } = this;
    const { roots, cache } = session;
    const { recipe, next } = this.plan;
    const read = [...next.inputs.items, ...next.inputs.resolved].filter(([kind]) => kind === 'file');
    const checked = session.clock.at(this.checkedAt);
    const edited = read.find(([, path]) => checked.precedesChangeOf(roots.locate(path)));
    if (edited) return new Refusal(`${edited[1]} changed while the compiler ran`);

    const unfinished = finishDerivedFiles(recipe, files, roots);
    if (unfinished) return unfinished;

    const references = next.outputs.flatMap((output) => (!isCopy(output) && output.api ? output.path : []));
    const described = describeOutputs(
      { files: new Map([...this.made].map((path) => [path, []])), inputs: new Set() },
      roots,
      {
        referenceAssemblies: new Set(references),
        runtimeAssemblies: new Set(recipe.runtimeAssemblies),
        commit: next.stamps.commit ?? '',
        branch: '',
      },
    );
    if (described.tooLarge) return new Refusal(`${described.tooLarge} is too large to store`);
    const own = new Map([...files.outputs, ...described.outputs].map((output) => [output.path, output]));
    files.outputs = [...own.values()].map((output) =>
      isCopy(output) && output.held !== undefined ? { ...output, held: observer.contentsOf(output.from, own) } : output,
    );
    const recipeText = JSON.stringify(files.recipe);
    const newlyBound = [...described.boundTo].filter(([root]) => !next.boundTo.includes(root));
    const record: ProjectRecord = {
      ...next,
      boundTo: [...new Set([...next.boundTo, ...described.boundTo.keys()])].sort(),
      boundBy: newlyBound.length > 0 ? { ...next.boundBy, ...Object.fromEntries(newlyBound) } : next.boundBy,
      outputs: files.outputs,
      recipe: sha256(recipeText),
      warnings: [...recipe.warnings, ...storedWarnings(warnings, roots)],
    };
    const written = blobSource(record, [recipeText], roots);
    for (const output of described.outputs) if (!isCopy(output)) files.keep(written(output.blob));
    // Placing covers the compiler's own files too, so that they get the same time as all the others.
    await this.place((output) => this.comesFromCompiler(output), observer);

    const stored = (digest: string): Buffer =>
      digest === record.sdkVariables ? files.readBlob(digest) : written(digest);
    cache.save(record.project, record, stagesOf(record), stored);
    session.settled.add(record);
    this.attempts.sameCode.note(this.plan, record, observer);
    for (const diagnostic of replayedWarnings(record.warnings, roots))
      session.emit({ type: 'stored-warning', diagnostic });
    const milliseconds = Date.now() - this.startedAt;
    return { path: record.project, outcome: 'built', reason: this.reason, milliseconds, compiledDirectly: true };
  }

  private comesFromCompiler(output: Output): boolean {
    return this.made.has(isCopy(output) ? output.from : output.path);
  }

  private async place(wanted: (output: Output) => boolean, observer: Observer): Promise<void> {
    const { placer } = this.session;
    const { outputs } = this.files;
    const placements = placementsOf({ ...this.plan.next, outputs }, observer, this.files);
    await placer.place(placements.filter((each, index) => wanted(outputs[index] as Output) && !placer.isInPlace(each)));
  }
}

function compilersOwn(warnings: readonly Diagnostic[]): string {
  const own = warnings.filter(({ code }) => /^CS\d+$/.test(code));
  return sortedSet(own.map(({ code, line, column, message }) => `${code} ${line} ${column} ${message}`)).join('\n');
}
