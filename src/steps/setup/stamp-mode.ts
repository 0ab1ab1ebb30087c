import type { Environment, StampMode, StampPolicy } from '../../model/settings.js';

/** What a policy comes to for the event that started this run. Outside GitHub Actions, `auto` is `keep`. */
export function stampModeOf(
  policy: StampPolicy,
  { GITHUB_EVENT_NAME: event, GITHUB_REF: ref }: Environment,
): StampMode {
  if (policy !== 'auto') return policy;
  if (!event || event.startsWith('pull_request') || event === 'merge_group') return 'keep';
  return event === 'release' || ref?.startsWith('refs/tags/') ? 'exact' : 'deploy';
}
