/** The variables that name the files to which a workflow step appends its summary, outputs, variables and path. */
export const RUNNER_FILES = ['GITHUB_STEP_SUMMARY', 'GITHUB_OUTPUT', 'GITHUB_ENV', 'GITHUB_PATH'] as const;
export type RunnerFile = (typeof RUNNER_FILES)[number];

export function isRunnerFile(name: string): name is RunnerFile {
  return RUNNER_FILES.some((each) => each === name);
}
