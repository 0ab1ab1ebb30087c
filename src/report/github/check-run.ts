import type { Report } from '../../model/report.js';
import { sha256 } from '../../workspace/hash.js';
import { shortLine } from '../markdown.js';
import type { Api } from './api.js';
import { failureOf, headlineOf } from './headline.js';
import { markdownOf } from './summary.js';
import type { Annotation, RunView } from './view.js';

const ANNOTATIONS_PER_REQUEST = 50;
/** Each batch is a request, and a repository's jobs share 1,000 of those an hour. */
const MOST_ANNOTATIONS = 200;
const TITLE_CHARACTERS = 120;
const MESSAGE_CHARACTERS = 4000;

/** Reports the run on `commit`. `annotations` are the ones that the workflow step's log had no room for. */
export async function createCheckRun(
  { octokit, repository }: Api,
  view: RunView,
  commit: string,
  annotations: readonly Annotation[],
): Promise<void> {
  const output = { title: headlineOf(view), summary: markdownOf(view, 'check-run') };
  const pending = annotations.flatMap(forCheckRun).slice(0, MOST_ANNOTATIONS);
  const nextOutput = () => ({ ...output, annotations: pending.splice(0, ANNOTATIONS_PER_REQUEST) });
  const { data } = await octokit.rest.checks.create({
    ...repository,
    name: nameOf(view),
    head_sha: commit,
    status: 'completed',
    conclusion: conclusionOf(view.report),
    details_url: view.runUrl,
    output: nextOutput(),
  });
  while (pending.length > 0)
    await octokit.rest.checks.update({ ...repository, check_run_id: data.id, output: nextOutput() });
}

function conclusionOf(report: Report): 'cancelled' | 'failure' | 'neutral' | 'success' {
  if (failureOf(report)) return report.interrupted ? 'cancelled' : 'failure';
  return report.command === 'check' ? 'neutral' : 'success';
}

/** GitHub shows only the newest check run of a name, so jobs must differ even where a long name is cut. */
function nameOf({ jobName }: RunView): string {
  const name = shortLine(`futd: ${jobName}`, TITLE_CHARACTERS);
  return name.endsWith('…') ? `${name} ${sha256(jobName).slice(0, 8)}` : name;
}

function forCheckRun({ severity, title, message, file, line = 1 }: Annotation) {
  if (!file) return [];
  return {
    path: file,
    start_line: line,
    end_line: line,
    annotation_level: severity === 'error' ? ('failure' as const) : severity,
    title: shortLine(title, TITLE_CHARACTERS) || undefined,
    message: message.slice(0, MESSAGE_CHARACTERS) || severity,
  };
}
