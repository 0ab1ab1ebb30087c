import type { TargetRun } from '../../evidence/log/target-runs.js';
import type { Cost, Diagnosis, Finding } from '../../model/diagnosis.js';
import { rootOf } from '../../model/paths.js';
import { memo } from '../../workspace/memo.js';

/** Items that the compiler gets, each with a target before it that an editor's build runs too. */
const COMPILER_ITEMS: Readonly<Record<string, string>> = {
  compile: 'CoreCompile',
  analyzer: 'CoreCompile',
  additionalfiles: 'CoreCompile',
  reference: 'ResolveAssemblyReferences',
  referencepath: 'FindReferenceAssembliesForReferences',
  projectreference: 'AssignProjectConfiguration',
};
const LISTED_COSTS = 10;

export function diagnoseDesignTime(
  real: readonly TargetRun[],
  designTime: readonly TargetRun[],
): Diagnosis['designTime'] {
  const failures = designTime.flatMap(({ project, name, file, errors }): Finding[] =>
    errors.map((detail) => ({
      project,
      target: name || undefined,
      file,
      detail,
      advice:
        "If it needs what only a real build makes, name that in DependsOnTargets, or give it Condition=\"'$(DesignTimeBuild)' != 'true'\".",
    })),
  );
  const idOf = ({ project, name }: TargetRun, type: string): string => `${project} ${name} ${type}`;
  const addedInBoth = new Set(designTime.flatMap((run) => [...run.added].map((type) => idOf(run, type))));
  // A build that failed stopped short of targets that it would otherwise have run.
  const failed = new Set(failures.map(({ project }) => project));
  const buildOnlyItems = real.flatMap((run) =>
    [...run.added].flatMap((type): Finding[] => {
      const hook = Object.hasOwn(COMPILER_ITEMS, type.toLowerCase()) ? COMPILER_ITEMS[type.toLowerCase()] : undefined;
      if (!hook || rootOf(run.file) === 'dotnet' || failed.has(run.project) || addedInBoth.has(idOf(run, type)))
        return [];
      const detail = `it adds ${type} items only in a real build, so editors do not see them`;
      const advice = `Give it BeforeTargets="${hook}", with no condition on DesignTimeBuild or BuildingProject.`;
      return [{ project: run.project, target: run.name, file: run.file, detail, advice }];
    }),
  );
  const timeOf = ({ tasks }: TargetRun): number => tasks.reduce((sum, { milliseconds }) => sum + milliseconds, 0);
  return {
    failures: distinct(failures),
    buildOnlyItems: distinct(buildOnlyItems),
    slowestTargets: slowest(designTime.map((run) => ({ name: run.name, milliseconds: timeOf(run) }))),
    slowestTasks: slowest(designTime.flatMap(({ tasks }) => tasks)),
  };
}

/** Each framework repeats a finding. */
function distinct(findings: Finding[]): Finding[] {
  return [...new Map(findings.map((finding) => [JSON.stringify(finding), finding])).values()];
}

function slowest(calls: readonly { name: string; milliseconds: number }[]): Cost[] {
  const costs = new Map<string, Cost>();
  for (const { name, milliseconds } of calls) {
    const cost = memo(costs, name, () => ({ name, milliseconds: 0, calls: 0 }));
    cost.milliseconds += milliseconds;
    cost.calls++;
  }
  return [...costs.values()]
    .sort((a, b) => b.milliseconds - a.milliseconds)
    .slice(0, LISTED_COSTS)
    .map((cost) => ({ ...cost, milliseconds: Math.round(cost.milliseconds) }));
}
