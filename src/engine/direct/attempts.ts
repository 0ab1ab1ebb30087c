import type { Refusal } from '../../model/recipe.js';
import { isCopy, type Output } from '../../model/records.js';
import { VersionAnswers } from './version-answers.js';

/** Which projects have had their one try at a direct compile in this run, and why others were left to MSBuild. */
export class DirectAttempts {
  private readonly tried = new Set<string>();
  private readonly refusals = new Map<string, Refusal>();

  /** Each question is put to a versioning tool once in a run. */
  readonly versions = new VersionAnswers();

  /** The versioning tools that MSBuild will run, so that they hand their variables to the CI system. */
  readonly settingVariables = new Set<string>();

  private readonly sameApis = new Set<string>();

  readonly isSameApi = (then: string, now: string): boolean => this.sameApis.has(`${then} > ${now}`);

  /** Call it for a project that was compiled from the same code as before. Its APIs then differ only in versions. */
  noteSameCode(before: readonly Output[], after: readonly Output[]): void {
    const earlier = new Map(before.map((output) => [output.path, output]));
    for (const now of after) {
      const then = earlier.get(now.path);
      if (!then || isCopy(then) || isCopy(now) || !now.api) continue;
      this.sameApis.add(`${then.api} > ${now.api}`);
      for (const [sight, view] of Object.entries(now.views ?? {}))
        this.sameApis.add(`${then.views?.[sight]} > ${view}`);
    }
  }

  hasTried(project: string): boolean {
    return this.tried.has(project);
  }

  start(project: string): void {
    this.tried.add(project);
    this.forgetRefusal(project);
  }

  refuse(project: string, refusal: Refusal): void {
    this.refusals.set(project, refusal);
  }

  forgetRefusal(project: string): void {
    this.refusals.delete(project);
  }

  /** A project that was never refused needed no MSBuild itself, and was drawn into a wave by another. */
  whyMSBuildBuilt(project: string): string {
    return this.refusals.get(project)?.why ?? 'MSBuild had to build it together with another project';
  }
}
