import { messageOf } from '../../model/errors.js';
import { type Api, type ApiAccess, connect, refusalOf } from './api.js';
import { createCheckRun } from './check-run.js';
import { writeComment } from './comment.js';
import type { Annotation, RunView } from './view.js';

export interface Destinations {
  /** `annotations` are the ones that the workflow step's log had no room for. */
  checkRun?: { commit: string; annotations: readonly Annotation[] };
  comment?: { pullRequest: number; identity: string };
  fromFork: boolean;
}

/** Each message is one sentence or two, however many requests failed. */
export interface Shortfalls {
  permissions?: string;
  trouble?: string;
}

const NEEDS = {
  'check run': {
    permission: 'checks',
    forPerson: 'GitHub takes no check run from a personal access token. Leave "github-token" out to get one.',
  },
  comment: {
    permission: 'pull-requests',
    forPerson: 'The personal access token in "github-token" may not write to pull requests, so there is no comment.',
  },
} as const;
type Destination = keyof typeof NEEDS;

/** Sends the check run and the comment. It never throws: a report is no reason to fail a build. */
export async function postReport(view: RunView, access: ApiAccess, destinations: Destinations): Promise<Shortfalls> {
  const { checkRun, comment, fromFork } = destinations;
  const failures = new Map<Destination, unknown>();
  const attempt = async (what: Destination, send: (api: Api) => Promise<void>): Promise<void> => {
    // GitHub may ban a client that goes on while it is over a limit.
    const limited = [...failures.values()].find((error) => refusalOf(error) === 'rate limit');
    try {
      if (limited) failures.set(what, limited);
      else await send(await connect(access));
    } catch (error) {
      failures.set(what, error);
    }
  };
  if (checkRun) await attempt('check run', (api) => createCheckRun(api, view, checkRun.commit, checkRun.annotations));
  if (comment) await attempt('comment', (api) => writeComment(api, view, comment.pullRequest, comment.identity));
  return shortfallsOf(failures, access, fromFork);
}

function shortfallsOf(failures: ReadonlyMap<Destination, unknown>, access: ApiAccess, fromFork: boolean): Shortfalls {
  const missing: string[] = [];
  const notes: string[] = [];
  const problems: string[] = [];
  for (const [what, error] of failures) {
    const refusal = refusalOf(error);
    if (refusal === 'permission') missing.push(`"${NEEDS[what].permission}: write" would add a ${what}`);
    else if (refusal === "person's token") notes.push(NEEDS[what].forPerson);
    else problems.push(`The ${what} was not written: ${describe(error, access)}.`);
  }
  const remedy = fromFork
    ? 'A pull request from a fork gets a read-only token, whatever the workflow asks for.'
    : 'Grant that under "permissions" in the workflow.';
  if (missing.length > 0) notes.push(`The permission ${missing.join(', and ')} with this report. ${remedy}`);
  return { permissions: notes.join(' ') || undefined, trouble: problems.join(' ') || undefined };
}

function describe(error: unknown, { seconds }: ApiAccess): string {
  const message = messageOf(error);
  return /aborted/.test(message)
    ? `GitHub gave no answer in ${seconds} seconds`
    : message.slice(0, 200).replace(/\.$/, '');
}
