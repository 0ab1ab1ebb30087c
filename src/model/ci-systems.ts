import type { Environment } from './settings.js';

const CI_SYSTEMS = [
  'GITHUB_ACTIONS',
  'TF_BUILD',
  'SYSTEM_TEAMPROJECTID',
  'TEAMCITY_VERSION',
  'APPVEYOR',
  'JENKINS_URL',
  'GITLAB_CI',
];

/** Whether this is a CI system that the versioning tools recognise, and hand their variables to. */
export function takesVariables(environment: Environment): boolean {
  return CI_SYSTEMS.some((name) => environment[name]);
}
