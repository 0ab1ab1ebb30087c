import { takesVariables } from '../../../model/ci-systems.js';
import { isSkipped, type ProjectResult } from '../../../model/report.js';
import type { Session } from '../../session.js';

const REMEDIES: Readonly<Record<string, string>> = {
  'Nerdbank.GitVersioning': 'run "nbgv cloud" first. Set NBGV_SetCloudBuildVersionVars to false',
  GitVersion: 'run "dotnet-gitversion /output buildserver" first. Set WriteVersionInfoToBuildLog to false',
};

/** A versioning tool sets variables for later workflow steps only under MSBuild. Warns if MSBuild never ran it. */
export function warnOfLostVariables(
  projects: readonly ProjectResult[],
  { setup, settled, emit }: Pick<Session, 'setup' | 'settled' | 'emit'>,
): void {
  if (!takesVariables(setup.settings.environment)) return;
  const toolOf = ({ path }: ProjectResult): string[] => [settled.get(path)?.variablesSetBy ?? []].flat();
  const ran = new Set(projects.filter((each) => !isSkipped(each) && !each.compiledDirectly).flatMap(toolOf));
  for (const tool of new Set(projects.flatMap(toolOf))) {
    if (ran.has(tool) || !Object.hasOwn(REMEDIES, tool)) continue;
    const lost = `${tool} set no variables for later steps, since MSBuild built none of its projects.`;
    emit({ type: 'caution', message: `${lost} If they need any, ${REMEDIES[tool]} to end this warning.` });
  }
}
