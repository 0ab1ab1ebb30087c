import { SHIPPING_VARIABLES } from '../model/shipping.js';

// Nothing shows which variables a program reads, so all of them count for a watched script. These are the exception:
// they only say which run, machine or terminal this is, and would differ every time.
const OF_THE_RUN = [
  // CI systems
  'GITHUB_*|GH_TOKEN|RUNNER_*|ACTIONS_*|IMAGEVERSION|ACT_*',
  'BUILD_(?:BUILD|SOURCE|REQUESTED|QUEUED|REASON|CONTAINER|DEFINITION|TRIGGERED)*|SYSTEM_*|AGENT_*|ENDPOINT_URL_*|VSTS_*',
  'CI_*|GITLAB_*|CIRCLE_*|BUILDKITE_*|TEAMCITY_*|APPVEYOR_*|BITBUCKET_*',
  'JENKINS_*|HUDSON_*|BUILD_(?:ID|NUMBER|TAG|URL|DISPLAY_NAME)|JOB_*|NODE_NAME|EXECUTOR_NUMBER|GIT_(?:COMMIT|BRANCH|PREVIOUS_*)',
  // Machines and logins
  'HOSTNAME|INVOCATION_ID|JOURNAL_STREAM|SYSTEMD_EXEC_PID|SSH_*|XDG_SESSION_*|DBUS_SESSION_*|TERM_SESSION_ID|TMUX*|VSCODE_*',
  'FUTD_*|MSBUILDNODEHANDSHAKESALT',
]
  .join('|')
  .replaceAll('*', '[A-Z0-9_]*');

const IS_OF_THE_RUN = new RegExp(`^(?:${OF_THE_RUN}|_|SHLVL|PWD|OLDPWD)$`);
const NAMES_ONE = new RegExp(OF_THE_RUN, 'g');

/** Give the name in upper case. */
export function identifiesTheRun(name: string): boolean {
  return IS_OF_THE_RUN.test(name);
}

/** Whether a variable counts for a script that is not known to read it. futd itself sets the shipping variables. */
export function countsForScripts(name: string): boolean {
  return !identifiesTheRun(name) && !SHIPPING_VARIABLES.includes(name);
}

export function runVariablesIn(text: string): string[] {
  return text.match(NAMES_ONE) ?? [];
}
