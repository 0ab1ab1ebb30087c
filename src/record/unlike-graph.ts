import type { Observer } from '../inputs/observer.js';
import type { ProjectWork } from './log/work.js';
import type { Scan } from './msbuild-inputs.js';
import { isInTraversalSdk } from './traversal.js';

/** These only tell the graph of the questions that they ask in any build. */
const DECLARES_QUESTIONS = /^<packages>\/(nerdbank\.gitversioning|microsoft\.testing\.[^/]*|microsoft\.codecoverage)\//;

/** Why `dotnet build -graph` may leave other files for this project or its references than an ordinary build did. */
export function whyUnlikeGraph(work: ProjectWork, scans: readonly Scan[], { roots }: Observer): string | undefined {
  for (const scan of scans) {
    // In a graph, the Traversal SDK skips its `Build` and all that leads up to it.
    const isIdle = !scan.instance.hasActed;
    const reader = scan.customFiles.find(
      (custom) =>
        [custom.scanned.names, ...custom.scanned.namesInTargets.values()].some((names) => names.has('ISGRAPHBUILD')) &&
        !DECLARES_QUESTIONS.test(custom.file) &&
        !(isIdle && isInTraversalSdk(custom, scan)),
    );
    if (reader) return `${reader.file} reads IsGraphBuild`;
  }
  // A graph has an edge for every reference that evaluation finds, whatever targets then do with it.
  const passedOver = work.variants
    .filter(({ evaluation }) => !evaluation.isTrue('IsCrossTargetingBuild'))
    .flatMap(({ evaluation }) => evaluation.pathsOf('ProjectReference'))
    .map((path) => roots.store(path))
    .find((project) => !work.dependencies.get(project)?.variants.size);
  return passedOver && `${work.project} refers to ${passedOver} without building it`;
}
