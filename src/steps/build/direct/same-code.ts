import type { Observer } from '../../../inputs/observer.js';
import { isCopy, type ProjectRecord } from '../../../model/records.js';
import { hashValue } from '../../../workspace/hash.js';
import type { DirectPlan } from './plan-direct-compile.js';

/** The values of inputs that this run has changed, but only by writing other versions or stamps into the same code. */
export class SameCode {
  private readonly pairs = new Set<string>();

  readonly has = (then: string, now: string): boolean => this.pairs.has(`${then} > ${now}`);

  /** Notes the old and new values that a same-code plan produced. `record` is what came of the plan. */
  note({ last, sameCode }: DirectPlan, record: ProjectRecord, observer: Observer): void {
    if (!sameCode) return;
    const add = (then: string | undefined, now: string): unknown => this.pairs.add(`${then} > ${now}`);
    // An embedded file is no part of an API, but a generator may write code from it.
    const filesOf = ({ inputs }: ProjectRecord): string => hashValue([inputs.items, inputs.resolved]);
    const hasSameFiles = filesOf(last) === filesOf(record);
    if (hasSameFiles) add(observer.contentsOfProject(last), observer.contentsOfProject(record));
    const earlier = new Map(last.outputs.map((output) => [output.path, output]));
    for (const now of record.outputs) {
      const then = earlier.get(now.path);
      if (!then || isCopy(then) || isCopy(now)) continue;
      if (hasSameFiles) add(then.blob, now.blob);
      if (now.api) add(then.api, now.api);
      for (const [sight, view] of Object.entries(now.views ?? {})) add(then.views?.[sight], view);
    }
  }
}
