import { isSkipped, type Report } from '../../src/model/report.js';
import type { ContenderName } from './contenders.js';
import type { Measurement } from './measure.js';

/** What futd did in a run. */
export interface Work {
  built: number;
  /** The projects that were skipped though an API below them changed. */
  outOfReach: number;
  testRuns: number;
}

export function workIn({ projects, tests }: Report): Work {
  return {
    built: projects.filter(({ outcome }) => outcome === 'built').length,
    outOfReach: projects.filter((project) => isSkipped(project) && project.reason.via).length,
    testRuns: tests.filter(({ outcome }) => outcome !== 'cached').length,
  };
}

export interface Run extends Omit<Measurement, 'warnings'> {
  name: string;
  contender: ContenderName;
  cacheBytes: number;
  work: Work | undefined;
  /** The files and warnings that differ from a plain build's; undefined if there was none to compare with. */
  wrong: string[] | undefined;
}

export interface Row {
  name: string;
  contender: ContenderName;
  runs: Run[];
  seconds: number;
  /** How many times faster than plain `dotnet build`. */
  speed: number;
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] ?? Number.NaN) + (sorted[sorted.length >> 1] ?? Number.NaN)) / 2;
}

/** On a fresh checkout a plain build does the same work in every case, so all its runs make one baseline. */
export function rowsOf(
  runs: Run[],
  baseline = median(runs.flatMap((run) => (run.contender === 'plain' ? run.seconds : []))),
): Row[] {
  const groups = new Map<string, Run[]>();
  for (const run of runs) {
    const key = run.contender === 'plain' ? '' : `${run.name} ${run.contender}`;
    groups.set(key, [...(groups.get(key) ?? []), run]);
  }
  return [...groups].map(([key, group]) => {
    const seconds = median(group.map((run) => run.seconds));
    const { name, contender } = group[0] as Run;
    return { name: key ? name : 'Any', contender, runs: group, seconds, speed: baseline / seconds };
  });
}

export function tableOf(rows: Row[]): string {
  const mebibytes = (bytes: number): string => (bytes / 1024 ** 2).toFixed(bytes < 100 * 1024 ** 2 ? 1 : 0);
  const lines = rows.map(({ name, contender, runs, seconds, speed }) => {
    const middle = (field: 'peakBytes' | 'nodePeakBytes' | 'cacheBytes'): string =>
      mebibytes(median(runs.map((run) => run[field])));
    const wrong = Math.max(...runs.map((run) => run.wrong?.length ?? -1));
    const outputs = wrong < 0 ? 'not compared' : wrong === 0 ? 'right' : `${wrong} wrong`;
    const cells = [
      runs.length,
      seconds.toFixed(2),
      Number.isNaN(speed) ? 'no plain build' : speed.toFixed(2),
      middle('peakBytes'),
      middle('nodePeakBytes'),
      middle('cacheBytes'),
    ];
    return [name, contender, ...cells, outputs];
  });
  const headings = [
    'Case',
    'Contender',
    'Runs',
    'Seconds',
    'Times faster',
    'Peak MiB',
    'Node MiB',
    'Cache MiB',
    'Outputs',
  ];
  return [headings, headings.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

const COLOURS: Record<ContenderName, string> = {
  plain: '#6e7781',
  futd: '#8250df',
  archive: '#bf8700',
  nx: '#1b7c83',
  other: '#cf222e',
};

/** A bar for each row's time, grouped by case. */
export function chartOf(rows: Row[], title: string): string {
  const [left, width, bar] = [270, 460, 16];
  const longest = Math.max(...rows.map(({ seconds }) => seconds));
  const escaped = (content: string): string => content.replace(/[<&]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const text = (x: number, y: number, content: string, more = ''): string =>
    `<text x="${x}" y="${y}" ${more}>${escaped(content)}</text>`;
  const parts = [text(12, 24, title, 'font-weight="bold" font-size="15"')];
  let y = 32;
  for (const name of new Set(rows.map((row) => row.name))) {
    y += 10;
    parts.push(text(12, y + 12, name));
    for (const { contender, seconds } of rows.filter((row) => row.name === name)) {
      const length = Math.max(1, Math.round((seconds / longest) * width));
      parts.push(`<rect x="${left}" y="${y + 1}" width="${length}" height="${bar - 2}" fill="${COLOURS[contender]}"/>`);
      parts.push(text(left + length + 6, y + 12, `${contender}, ${seconds.toFixed(1)} s`));
      y += bar;
    }
  }
  const frame = `width="${left + width + 120}" height="${y + 14}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${frame} font-family="sans-serif" font-size="12" fill="#1f2328"><title>${escaped(title)}</title><rect ${frame} fill="#fff"/>\n${parts.join('\n')}\n</svg>\n`;
}
