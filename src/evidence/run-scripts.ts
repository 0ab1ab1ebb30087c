// The scripts of a whole run of MSBuild, for restore and shipments, which have one record for all their projects. As in
// a build, a project's declaration vouches for its scripts, and the others must have been watched.

import { posix } from 'node:path';
import type { InputSet } from '../inputs/input-set.js';
import type { Observer } from '../inputs/observer.js';
import { isWritable } from '../model/paths.js';
import type { Output } from '../model/records.js';
import type { Moment } from '../workspace/drive-clock.js';
import type { Instance } from './log/activity.js';
import { declaredBy } from './log/declared.js';
import type { UntrackedCall } from './log/tasks/effects.js';
import { addScriptInputs } from './trace/inputs.js';
import type { Reader } from './trace/reads.js';
import type { Scripts, SeenScript } from './trace/scripts.js';
import { scriptsOf, seenIn } from './trace/scripts.js';
import type { Judgement, Witness } from './trace/trust.js';
import { judgeScripts } from './trace/trust.js';

export interface ScriptsJudged extends Partial<Judgement> {
  /** They were not watched, and need to be. */
  unwatched: boolean;
}

export class RunScripts {
  /** The projects that run scripts, and vouch for them. */
  readonly declared: Instance[];
  readonly seen: SeenScript[];
  /** All that the scripts wrote in the workspace. */
  readonly files: string[];
  private readonly undeclared: Scripts | undefined;

  /** Adds what is declared to `inputs`. A hit leaves `ownFolders` as the run did, so scripts may delete there. */
  constructor(
    instances: readonly Instance[],
    ownFolders: readonly string[],
    private readonly inputs: InputSet,
    private readonly observer: Observer,
    start: Moment,
  ) {
    const running = instances.filter(({ effects }) => effects.untrackedCalls.length > 0);
    for (const { project } of running) inputs.add('msbuild', 'rules', project);
    this.declared = running.filter(
      ({ project, evaluation }) => observer.rulesFor(project).cacheable ?? evaluation.isTrue('FutdCacheable'),
    );
    const calls = running.flatMap((each) => (this.declared.includes(each) ? [] : each.effects.untrackedCalls));
    this.undeclared = scriptsOf(calls, ownFolders, observer);
    this.seen = seenIn(this.undeclared);
    this.files = [
      ...this.declared.flatMap((each) => this.addDeclared(each, start)),
      ...this.seen.flatMap(({ files }) => files),
    ];
  }

  /** Adds what the watched scripts read to the inputs, and says whether their results can be trusted. */
  judge(
    outputs: readonly Output[],
    earlier: readonly Witness[],
    own: Pick<Reader, 'folders' | 'takesBuilt'>,
  ): ScriptsJudged {
    const { undeclared: scripts, observer } = this;
    if (!scripts) return { unwatched: false };
    const folder = posix.dirname(observer.roots.store(observer.surroundings.solution.entry));
    const reader = { ...own, folder, inputs: this.inputs };
    const inputs = scripts.state === 'seen' ? addScriptInputs(this.seen, reader, observer) : undefined;
    const judgement = judgeScripts({ scripts, inputs, before: [], outputs, earlier, folder }, observer);
    return { ...judgement, unwatched: scripts.state === 'unwatched' };
  }

  /** The files that a script looked at, or looked for, and then wrote. Nothing measured them before the run. */
  rewritten(): { path: string; call: UntrackedCall }[] {
    return this.seen.flatMap(({ call, footprint: { read, found, missing }, files }) =>
      files.flatMap((path) =>
        [read, found, missing].some((set) => set.has(this.observer.roots.locate(path))) ? { path, call } : [],
      ),
    );
  }

  /** Gives the declared outputs that the run wrote. */
  private addDeclared(instance: Instance, start: Moment): string[] {
    const { inputs, observer } = this;
    const rules = observer.rulesFor(instance.project);
    const items = declaredBy([instance], observer.roots);
    for (const name of rules.variables) inputs.add('msbuild', 'variable', name.toUpperCase());
    for (const pattern of [...rules.inputs, ...items.inputs.keys()]) inputs.addMatches('resolved', pattern);
    const outputs = [...items.outputs, ...rules.outputs.flatMap((glob) => observer.listing.glob(glob))];
    return outputs.filter((path) => isWritable(path) && start.precedesChangeOf(observer.roots.locate(path)));
  }
}
