import { getInput } from '@actions/core';
import { messageOf } from '../model/errors.js';
import { plural } from '../report/format.js';
import { connect, refusalOf } from '../report/github/api.js';
import { superseded } from '../store/superseded.js';
import { proposalOf } from './event.js';
import type { Log } from './log.js';

const API_SECONDS = 15;
/** For each series. A backlog shrinks with every job, and no job uses up the repository's rate limit. */
const MOST_DELETIONS = 10;

/**
 * Deletes what this job's earlier runs saved in these series on this ref, if its token may.
 * It never throws or warns: GitHub evicts them in the end anyway.
 */
export async function deleteSuperseded(series: readonly (string | undefined)[], log: Pick<Log, 'say'>): Promise<void> {
  const { GITHUB_API_URL: url, GITHUB_REPOSITORY: name, GITHUB_REF: ref } = process.env;
  const token = getInput('github-token');
  const prefixes = series.filter((each) => each !== undefined);
  if (!url || !name || !ref || !token || prefixes.length === 0) return;
  let deleted = 0;
  try {
    // No permission that a workflow asks for reaches a fork's token.
    if (proposalOf(process.env)?.fromFork) return;
    const { octokit, repository } = await connect({ url, token, repository: name, seconds: API_SECONDS });
    const { getActionsCacheList, deleteActionsCacheById } = octokit.rest.actions;
    for (const key of prefixes) {
      const { data } = await getActionsCacheList({ ...repository, ref, key, sort: 'created_at', per_page: 100 });
      for (const id of superseded(data.actions_caches, key, ref).slice(0, MOST_DELETIONS))
        await deleteActionsCacheById({ ...repository, cache_id: id }).then(
          () => deleted++,
          (error: { status?: number }) => {
            // Another run was first.
            if (error.status !== 404) throw error;
          },
        );
    }
  } catch (error) {
    log.say(
      refusalOf(error) === 'permission'
        ? 'With the permission "actions: write", futd would delete the cache entries that this job has superseded.'
        : `The cache entries that this job has superseded were not all deleted: ${messageOf(error).slice(0, 200)}`,
    );
  }
  if (deleted > 0) log.say(`Deleted ${plural(deleted, 'superseded archive')} from the Actions cache.`);
}
