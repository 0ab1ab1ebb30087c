import type { getOctokit } from '@actions/github';

/** A client for one repository. */
export interface Api {
  octokit: ReturnType<typeof getOctokit>;
  repository: { owner: string; repo: string };
}

export interface ApiAccess {
  url: string;
  token: string;
  /** As `owner/name`. */
  repository: string;
  /** How long all requests together may take. */
  seconds: number;
}

export async function connect({ url, token, repository, seconds }: ApiAccess): Promise<Api> {
  // Loaded late: the library reads the event file as it loads, and most events need no client.
  const { getOctokit } = await import('@actions/github');
  // No API version is named: a release of the action would stop working when that version ends.
  const octokit = getOctokit(token, { baseUrl: url });
  const signal = AbortSignal.timeout(seconds * 1000);
  // As an option of the client, the signal would replace the settings that make the client use the runner's proxy.
  octokit.hook.before('request', (options) => {
    options.request = { ...options.request, signal };
  });
  const [owner = '', repo = ''] = repository.split('/');
  return { octokit, repository: { owner, repo } };
}

/** GitHub answers 403 for all of these refusals, so only its words tell them apart. */
const REFUSALS = {
  'rate limit': /rate limit/i,
  "person's token": /not accessible by personal|authenticate via a GitHub App/i,
  permission: /not accessible/i,
} as const;

export function refusalOf(error: unknown): keyof typeof REFUSALS | undefined {
  if (!(error instanceof Error && 'status' in error)) return undefined;
  if (error.status === 429) return 'rate limit';
  const kinds = Object.keys(REFUSALS) as (keyof typeof REFUSALS)[];
  return error.status === 403 ? kinds.find((kind) => REFUSALS[kind].test(error.message)) : undefined;
}
