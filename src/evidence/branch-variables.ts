// DotNet.ReproducibleBuilds, and many repositories by hand, copy the CI system's branch into `RepositoryBranch`. The
// SDK writes that only into a package's manifest, as a label. A variable that sets nothing else is therefore a stamp.

import type { Observer } from '../inputs/observer.js';
import { memo } from '../workspace/memo.js';
import { type Flow, flowIn, matters } from './xml/could-run.js';
import type { Findings } from './xml/scanner.js';

const BRANCH = 'REPOSITORYBRANCH';

const flows = new WeakMap<Observer, Map<string, Flow>>();

/** The names, in upper case, that a project's own files and its packages read only to label the branch. */
export function branchVariablesIn(
  findings: readonly Findings[],
  sdkReads: (name: string) => boolean,
  observer: Observer,
): string[] {
  const custom = findings.flatMap(({ customFiles }) => customFiles);
  if (!custom.some(({ scanned }) => scanned.assignments.some(({ name }) => name === BRANCH))) return [];
  const files = [...new Set(custom.map(({ file }) => file))];
  const known = flows.get(observer) ?? new Map<string, Flow>();
  flows.set(observer, known);
  const parts = files.map((file) =>
    memo(known, file, () => flowIn([observer.textOf(file) ?? '<Project/>'], () => true)),
  );
  const flow: Flow = { sets: new Map(), used: new Set(parts.flatMap(({ used }) => [...used])) };
  for (const [name, properties] of parts.flatMap(({ sets }) => [...sets]))
    memo(flow.sets, name, () => []).push(...properties);

  const setsBranch = (name: string): boolean => matters(name, { ...flow, used: new Set([BRANCH]) }, () => false);
  return [...flow.sets.keys()].filter(
    (name) => name !== BRANCH && setsBranch(name) && !matters(name, flow, (each) => each !== BRANCH && sdkReads(each)),
  );
}
