import type { Output, ProjectRecord } from '../model/records.js';
import { memo } from '../workspace/memo.js';

export interface Claim {
  project: string;
  output: Output;
}

/** The projects whose outputs are decided in this run, and who owns each output. */
export class SettledProjects {
  private readonly records = new Map<string, ProjectRecord>();
  private readonly claims = new Map<string, Claim[]>();

  get(project: string): ProjectRecord | undefined {
    return this.records.get(project);
  }

  all(): ProjectRecord[] {
    return [...this.records.values()];
  }

  /** More than one project may claim a path, as when they share an output folder. */
  claimsOn(path: string): readonly Claim[] {
    return this.claims.get(path) ?? [];
  }

  add(record: ProjectRecord): void {
    this.delete(record.project);
    this.records.set(record.project, record);
    for (const output of record.outputs)
      memo(this.claims, output.path, () => []).push({ project: record.project, output });
  }

  delete(project: string): void {
    for (const { path } of this.records.get(project)?.outputs ?? []) {
      this.claims.set(
        path,
        this.claimsOn(path).filter((claim) => claim.project !== project),
      );
    }
    this.records.delete(project);
  }
}
