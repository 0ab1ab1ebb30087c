import { sha256 } from '../../workspace/hash.js';
import type { Api } from './api.js';
import { markdownOf } from './summary.js';
import type { RunView } from './view.js';

/** Edits the comment that `identity` left on the pull request before, or adds it. */
export async function writeComment(api: Api, view: RunView, pullRequest: number, identity: string): Promise<void> {
  const { octokit, repository } = api;
  const marker = `<!-- futd ${sha256(identity).slice(0, 16)} -->`;
  const body = `${marker}\n${markdownOf(view, 'comment')}`;
  const id = await findComment(api, pullRequest, marker);
  if (id === undefined) await octokit.rest.issues.createComment({ ...repository, issue_number: pullRequest, body });
  else await octokit.rest.issues.updateComment({ ...repository, comment_id: id, body });
}

/** Anyone can paste the marker, and the token could overwrite what they wrote, so the author counts too. */
async function findComment(api: Api, pullRequest: number, marker: string): Promise<number | undefined> {
  const { octokit, repository } = api;
  const request = { ...repository, issue_number: pullRequest, per_page: 100 };
  let self: Promise<string | undefined> | undefined;
  for await (const page of octokit.paginate.iterator(octokit.rest.issues.listComments, request)) {
    for (const { id, body, user } of page.data) {
      if (!user || !body?.startsWith(marker)) continue;
      if (user.type === 'Bot') return id;
      self ??= loginOf(api);
      if (user.login === (await self)) return id;
    }
  }
  return undefined;
}

/** Only a person's token has a login. */
function loginOf({ octokit }: Api): Promise<string | undefined> {
  return octokit.rest.users.getAuthenticated().then(
    ({ data }) => data.login,
    () => undefined,
  );
}
