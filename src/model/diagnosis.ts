/** One thing that `futd doctor` found in one project. */
export interface Finding {
  project: string;
  detail: string;
  /** The MSBuild target at fault, and the file that holds it. */
  target?: string;
  file?: string;
  /** What to do about the finding. */
  advice?: string;
  /** Lines for the project file. */
  fix?: string[];
}

/** One project's rules for futd.json, as that file spells them. */
export interface Declared {
  project: string;
  inputs: string[];
  outputs: string[];
  variables: string[];
}

/** Time spent in a target or task, over all projects. */
export interface Cost {
  name: string;
  milliseconds: number;
  calls: number;
}

/** The JSON report of `futd doctor`. Fields may be added; none is ever removed. */
export interface Diagnosis {
  version: 1;
  command: 'doctor';
  /** The build and the design-time build both succeeded. */
  success: boolean;
  error?: string;
  solution: string;
  projectCount: number;
  uncacheable: Finding[];
  unstableInputs: Finding[];
  noReferenceAssembly: Finding[];
  /** With `--write`: the rules that were added to futd.json, and the projects with scripts that got none. */
  written?: { file: string | undefined; declared: Declared[]; left: Finding[] };
  designTime: { failures: Finding[]; buildOnlyItems: Finding[]; slowestTargets: Cost[]; slowestTasks: Cost[] };
}
