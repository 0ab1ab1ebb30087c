import { takesVariables } from '../../../model/ci-systems.js';
import { Refusal } from '../../../model/reasons.js';
import type { ProjectRecord } from '../../../model/records.js';
import type { Session } from '../../session.js';
import type { Progress } from '../graph/progress.js';

/** Only MSBuild lets a versioning tool set CI variables, so in CI one of the tool's projects is left to MSBuild. */
export function leftToSetVariables(
  { variablesSetBy: tool }: ProjectRecord,
  { setup }: Pick<Session, 'setup'>,
  progress: Pick<Progress, 'direct' | 'settledNodes'>,
): Refusal | undefined {
  const { settingVariables } = progress.direct;
  if (!tool || settingVariables.has(tool) || !takesVariables(setup.settings.environment)) return undefined;
  settingVariables.add(tool);
  const hasRun = progress
    .settledNodes()
    .some(([, node]) => node.state === 'built' && node.record?.variablesSetBy === tool);
  return hasRun
    ? undefined
    : new Refusal(`${tool} sets variables for later steps, so MSBuild builds one of its projects`);
}
