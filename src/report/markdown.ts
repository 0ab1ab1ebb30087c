import { isFault, isSkipped, type ProjectResult, type Report } from '../model/report.js';
import { formatCounts, formatDuration, formatKeptStamps, plainLine, plural } from './format.js';

/** GitHub drops a summary over 1 MiB. There are at most four tables. */
const TABLE_BYTES = 200_000;
const CELL_CHARACTERS = 500;

/** Text that stays text: no markup, link, mention or table cell can start inside it. */
export function escapeMarkdown(text: string): string {
  const line = plainLine(text);
  const short = line.length > CELL_CHARACTERS ? `${line.slice(0, CELL_CHARACTERS)}…` : line;
  // Mentions and references are found after entities are decoded; a word joiner keeps them apart.
  return short.replace(
    /[&<>[\]\\`*_~|!$@#]|:(?! )/g,
    (mark) => `&#${mark.charCodeAt(0)};${'@#'.includes(mark) ? '&#8288;' : ''}`,
  );
}

/** The job summary. `notes` say what happened with the cache. */
export function summaryOf(report: Report, notes: readonly string[]): string {
  const { projects, success, error, differences = [] } = report;
  const skipped = projects.filter(isSkipped);
  const worked = projects.filter((project) => !isSkipped(project));
  const heading = success ? `skipped ${skipped.length} of ${plural(projects.length, 'project')}` : 'the build failed';
  const kept = formatKeptStamps(projects);
  const row = ({ path, outcome, reason }: ProjectResult): string[] => [path, outcome, reason.detail];
  const time = ({ milliseconds }: ProjectResult): string =>
    milliseconds === undefined ? '' : formatDuration(milliseconds);
  const real = differences.filter(isFault);
  const sections = [
    `### futd: ${real.length > 0 ? 'the outputs differ from a clean build' : heading}`,
    error && escapeMarkdown(error),
    projects.length > 0 && `${formatCounts(report)}, in ${formatDuration(report.milliseconds)}.`,
    table(
      ['File', 'Project', 'Difference'],
      real.map(({ path, project, kind }) => [path, project, kind]),
    ),
    table(
      ['Project', 'Outcome', 'Why', 'Time'],
      worked.map((project) => [...row(project), time(project)]),
    ),
    table(
      ['Not cached', 'Why'],
      projects.flatMap(({ path, notSaved }) => (notSaved ? [[path, notSaved.detail]] : [])),
    ),
    skipped.length > 0 &&
      `<details><summary>${plural(skipped.length, 'skipped project')}</summary>\n\n${table(['Project', 'Outcome', 'Why'], skipped.map(row))}\n\n</details>`,
    ...[...(kept ? [kept] : []), ...notes].map(escapeMarkdown),
  ];
  return `${sections.filter(Boolean).join('\n\n')}\n`;
}

function table(headings: string[], rows: string[][]): string {
  if (rows.length === 0) return '';
  const line = (cells: string[]): string => `| ${cells.join(' | ')} |`;
  const lines = [line(headings), line(headings.map(() => '---'))];
  let bytes = 0;
  for (const [index, cells] of rows.entries()) {
    const text = line(cells.map(escapeMarkdown));
    bytes += Buffer.byteLength(text);
    if (bytes > TABLE_BYTES)
      return `${lines.join('\n')}\n\nAnd ${rows.length - index} more, which the JSON report lists.`;
    lines.push(text);
  }
  return lines.join('\n');
}
