import { posix } from 'node:path';
import type { Observer } from '../inputs/observer.js';
import { ABSENT, type Traversal } from '../model/records.js';
import { sortedSet } from '../workspace/memo.js';
import type { Instance } from './log/activity.js';
import { metadataOf } from './log/evaluation.js';
import { isGiven } from './log/variants.js';
import type { ProjectWork } from './log/work.js';
import type { Scan } from './msbuild-inputs.js';
import type { CustomFile } from './xml/scanner.js';

const TRAVERSAL_SDK = 'UsingMicrosoftTraversalSdk';
const NO_TARGETS_SDK = 'UsingMicrosoftNoTargetsSdk';
const DISABLES_CHECK = 'DISABLEFASTUPTODATECHECK';

export function usesNoTargets({ evaluation }: Instance): boolean {
  return evaluation.isTrue(NO_TARGETS_SDK);
}

/** It has none of the common targets, and builds projects. What a solution builds for it is not tracked. */
export function isHandWritten({ evaluation, requests, project }: Instance): boolean {
  return (
    !evaluation.property('IntermediateOutputPath') &&
    !evaluation.property('TLogLocation') &&
    requests.some(({ callee }) => callee.project !== project && (callee.built || callee.stoodIn)) &&
    !requests.some(({ callee }) => callee.isSolution)
  );
}

export function isTraversal(instance: Instance): boolean {
  const compilesNothing = instance.effects.compilations.length === 0;
  return (
    compilesNothing && (instance.evaluation.isTrue(TRAVERSAL_SDK) || usesNoTargets(instance) || isHandWritten(instance))
  );
}

export function traversalOf(work: ProjectWork, { roots }: Observer): Traversal | undefined {
  if (!work.variants.every(isTraversal)) return undefined;
  const untested = work.variants.flatMap(({ evaluation }) =>
    evaluation
      .itemsOf('ProjectReference')
      .filter((item) => metadataOf(item, 'test').toLowerCase() === 'false')
      .map(({ spec }) => roots.store(evaluation.resolve(spec))),
  );
  // What one of its instances does may come before any other's requests.
  const actors = work.instances.filter(({ hasActed }) => hasActed);
  const prepares = work.instances.some((instance) =>
    instance.requests.some(
      ({ callee, targets, afterActing }) =>
        work.dependencies.has(callee.project) &&
        (targets.length === 0 || targets.some((target) => !/^Get/.test(target))) &&
        (afterActing || actors.some((actor) => actor !== instance)),
    ),
  );
  return { prepares, untested: sortedSet(untested) };
}

/** Whether a file is part of the Traversal or NoTargets SDK, which announce themselves by a property. */
export function isInTraversalSdk({ file }: CustomFile, { customFiles }: Scan): boolean {
  const markers = [TRAVERSAL_SDK, NO_TARGETS_SDK].map((name) => name.toUpperCase());
  return customFiles.some(
    (other) =>
      /\/Sdk\.props$/i.test(other.file) &&
      posix.dirname(other.file) === posix.dirname(file) &&
      other.scanned.assignments.some(({ name }) => markers.includes(name)),
  );
}

/** Those two SDKs turn Visual Studio's check off for all their projects, which says nothing of any one of them. */
export function disablesUpToDateCheck(scan: Scan, observer: Observer): boolean {
  const { evaluation, globals } = scan.instance;
  if (!evaluation.isTrue(DISABLES_CHECK)) return false;
  const setters = scan.customFiles.filter(({ scanned }) =>
    scanned.assignments.some(({ name }) => name === DISABLES_CHECK),
  );
  return (
    setters.length === 0 ||
    setters.some((file) => !isInTraversalSdk(file, scan)) ||
    isGiven(DISABLES_CHECK, { globals }) ||
    observer.value('variable', DISABLES_CHECK) !== ABSENT
  );
}
