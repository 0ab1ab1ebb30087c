import { html, type Markup } from './html.js';

export interface DailyChart {
  title: string;
  shape: 'line' | 'bars';
  /** A day with no runs has no value. */
  days: { date: string; value: number | undefined; note: string }[];
  /** The value at the top of the scale. */
  top: number;
  format: (value: number) => string;
}

const [WIDTH, HEIGHT] = [520, 210];
const PLOT = { left: 66, right: WIDTH - 22, top: 12, bottom: HEIGHT - 26 };
const GRID = [0, 0.25, 0.5, 0.75, 1];

const round = (value: number): number => Math.round(value * 10) / 10;
const shortDate = (date: string): string =>
  new Date(date).toLocaleDateString('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' });

/** The least round number at or above `value` whose quarters are round too. */
export function scaleTop(value: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(value, 1) / 4));
  const multiple = [1, 2, 3, 4, 5, 6, 8, 10].find((each) => each * magnitude * 4 >= Math.max(value, 1)) ?? 10;
  return Math.max(2, multiple * magnitude * 4);
}

export function dailyChart({ title, shape, days, top, format }: DailyChart): Markup {
  const slot = (PLOT.right - PLOT.left) / days.length;
  const x = (at: number): number => round(PLOT.left + (at + 0.5) * slot);
  const y = (value: number): number => round(PLOT.bottom - (value / top) * (PLOT.bottom - PLOT.top));
  const points = days.flatMap(({ date, value, note }, at) =>
    value === undefined ? [] : { x: x(at), y: y(value), tip: html`<title>${shortDate(date)}: ${note}</title>` },
  );

  const grid = GRID.map((share) => {
    const level = y(top * share);
    return html`<line x1="${PLOT.left}" x2="${PLOT.right}" y1="${level}" y2="${level}"/>
      <text x="${PLOT.left - 8}" y="${level + 4}" text-anchor="end">${format(top * share)}</text>`;
  });
  const dates = days.map(
    ({ date }, at) =>
      (days.length - 1 - at) % 7 === 0 &&
      html`<text x="${x(at)}" y="${HEIGHT - 6}" text-anchor="middle">${shortDate(date)}</text>`,
  );
  const marks =
    shape === 'line'
      ? [
          html`<polyline points="${points.map((point) => `${point.x},${point.y}`).join(' ')}"/>`,
          points.map(
            (point) => html`<circle class="mark" cx="${point.x}" cy="${point.y}" r="3.5">${point.tip}</circle>`,
          ),
        ]
      : points.map(
          (point) => html`<rect class="mark" x="${round(point.x - slot * 0.35)}" y="${point.y}" rx="1.5"
            width="${round(slot * 0.7)}" height="${round(PLOT.bottom - point.y)}">${point.tip}</rect>`,
        );
  return html`<svg class="chart ${shape}" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">
    ${grid}${dates}${marks}</svg>`;
}

/** A bar that fills `share` of its cell. */
export function shareBar(share: number): Markup {
  const percent = round(Math.min(1, share || 0) * 100);
  return html`<svg class="share" aria-hidden="true"><rect width="100%" height="100%" rx="3"/>
    <rect class="filled" width="${percent}%" height="100%" rx="3"/></svg>`;
}
