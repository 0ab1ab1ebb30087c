import { join } from 'node:path';
import { Refusal } from '../model/reasons.js';
import type { Environment } from '../model/settings.js';
import { ancestorsOf, isFile } from '../workspace/files.js';

/** CodeQL sets these for the build that it traces. */
const CODEQL_VARIABLES = ['CODEQL_EXTRACTOR_CSHARP_WIP_DATABASE', 'CODEQL_EXTRACTOR_CSHARP_TRAP_DIR'];
/** Sonar's scanner writes this where its `begin` step runs, or on Azure Pipelines in the agent's folder. */
const SONAR_TARGETS = join('.sonarqube', 'bin', 'targets', 'SonarQube.Integration.targets');

/** Why the compiler must run for every project, if a tool that analyses it is at work in one of `folders`. */
export function whyAnalysed(folders: readonly string[], environment: Environment): Refusal | undefined {
  const because = (tool: string): Refusal =>
    new Refusal(`${tool} is analysing the build, and must see the compiler run`);
  if (CODEQL_VARIABLES.some((name) => environment[name])) return because('CodeQL');
  const places = [...folders.flatMap(ancestorsOf), ...[environment.AGENT_BUILDDIRECTORY ?? []].flat()];
  return places.some((folder) => isFile(join(folder, SONAR_TARGETS))) ? because("Sonar's scanner") : undefined;
}
