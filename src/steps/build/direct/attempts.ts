import type { Refusal } from '../../../model/reasons.js';
import { VersionAnswers } from '../versions/version-answers.js';
import { SameCode } from './same-code.js';

/** Which projects have had their one try at a direct compile in this run, and why others were left to MSBuild. */
export class DirectAttempts {
  private readonly tried = new Set<string>();
  private readonly refusals = new Map<string, Refusal>();

  /** Each question is put to a versioning tool once in a run. */
  readonly versions = new VersionAnswers();

  /** The versioning tools that MSBuild will run, so that they hand their variables to the CI system. */
  readonly settingVariables = new Set<string>();

  readonly sameCode = new SameCode();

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
    return this.refusals.get(project)?.detail ?? 'MSBuild had to build it together with another project';
  }
}
