import { createHash } from 'node:crypto';
import type { Totals } from '../cache/runs.js';
import { sum } from '../collections.js';
import { formatDuration, formatSize, HOUR, MINUTE } from '../units.js';
import { dailyChart, scaleTop, shareBar } from './charts.js';
import { html, Markup } from './html.js';
import { wordsFor } from './reasons.js';
import type { Status } from './status.js';
import { STYLE } from './style.js';

/** The page has no script, and loads nothing. */
export const PAGE_POLICY = [
  "default-src 'none'",
  `style-src 'sha256-${createHash('sha256').update(STYLE).digest('base64')}'`,
  'img-src data:',
  "frame-ancestors 'none'",
].join('; ');

const REASONS_SHOWN = 8;
const REFS_SHOWN = 10;

const number = (value: number): string => value.toLocaleString('en');
const percent = (share: number): string => `${Math.round(share * 100)}%`;
const hitRate = ({ skipped, built }: Totals): number | undefined =>
  skipped + built > 0 ? skipped / (skipped + built) : undefined;
const rateText = (totals: Totals): string => {
  const rate = hitRate(totals);
  return rate === undefined ? '–' : percent(rate);
};
const linkTo = (repository: string, text: string): Markup =>
  html`<a href="?repository=${encodeURIComponent(repository)}">${text}</a>`;

export function statusPage(status: Status, administrator: boolean): string {
  const title = status.repository ?? 'All repositories';
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · futd</title>
<link rel="icon" href="data:,">
<style>${new Markup(STYLE)}</style>
</head>
<body>
<header>
  <h1>futd · ${title}</h1>
  <p class="soft">The last ${status.days.length} days, in UTC</p>
  ${administrator && status.repository && html`<a href="?">All repositories</a>`}
</header>
<main>
  ${figures(status)}
  ${status.totals.runs > 0 ? charts(status) : html`<section><p>No run has been reported in this time.</p></section>`}
  <section id="reasons"><h2>Why projects were built</h2>${reasons(status.totals)}</section>
  ${!status.repository && status.totals.runs > 0 && html`<section id="runs"><h2>Runs by repository</h2>${runs(status)}</section>`}
  <section id="storage"><h2>Storage</h2>${storage(status)}</section>
</main>
</body>
</html>
`.text;
}

function figures({ totals, storedBytes, maxBytes }: Status): Markup {
  const figure = (name: string, value: string, note: string): Markup =>
    html`<div><dt>${name}</dt><dd class="figure">${value}</dd><dd class="soft">${note}</dd></div>`;
  const projects = `${number(totals.skipped)} of ${number(totals.skipped + totals.built)} projects skipped`;
  return html`<dl class="figures">
    ${figure('Hit rate', rateText(totals), projects)}
    ${figure('Time saved', formatDuration(totals.savedMilliseconds), 'estimated from recorded builds')}
    ${figure('Runs', number(totals.runs), 'by tokens that may write')}
    ${figure('Stored', formatSize(storedBytes), `${percent(storedBytes / maxBytes)} of ${formatSize(maxBytes)}`)}
  </dl>`;
}

function charts({ days }: Status): Markup {
  const most = Math.max(...days.map((day) => day.savedMilliseconds));
  const [unit, symbol] = most > 2 * HOUR ? [HOUR, 'h'] : most > 2 * MINUTE ? [MINUTE, 'min'] : [1000, 's'];
  const rates = dailyChart({
    title: 'Hit rate by day',
    shape: 'line',
    top: 1,
    format: percent,
    days: days.map((day) => ({
      date: day.date,
      value: hitRate(day),
      note: `${percent(hitRate(day) ?? 0)}, ${number(day.skipped)} skipped and ${number(day.built)} built`,
    })),
  });
  const savings = dailyChart({
    title: 'Time saved by day',
    shape: 'bars',
    top: scaleTop(most / unit),
    format: (value) => `${number(value)} ${symbol}`,
    days: days.map(({ date, runs, savedMilliseconds }) => ({
      date,
      value: runs > 0 ? savedMilliseconds / unit : undefined,
      note: formatDuration(savedMilliseconds),
    })),
  });
  return html`<div class="pair">
    <section><h2>Hit rate by day</h2>${rates}</section>
    <section><h2>Time saved by day</h2>${savings}</section>
  </div>`;
}

function reasons({ reasons, built }: Totals): Markup {
  if (reasons.length === 0) return html`<p class="soft">No project was built.</p>`;
  const rows = reasons.slice(0, REASONS_SHOWN).map(
    ({
      code,
      count,
    }) => html`<tr><td class="name" title="${code}">${wordsFor(code)}</td><td class="bar">${shareBar(count / built)}</td>
      <td class="number">${number(count)}</td><td class="number">${percent(count / Math.max(1, built))}</td></tr>`,
  );
  return html`<table>
    <thead><tr><th>Reason</th><td></td><th class="number">Projects</th><th class="number">Share</th></tr></thead>
    <tbody>${rows}</tbody></table>`;
}

function runs({ repositories }: Status): Markup {
  const rows = repositories
    .filter(({ totals }) => totals.runs > 0)
    .sort((a, b) => b.totals.runs - a.totals.runs)
    .map(
      ({ name, totals }) => html`<tr><td class="name">${linkTo(name, name)}</td>
        <td class="number">${number(totals.runs)}</td> <td class="number">${rateText(totals)}</td>
        <td class="number">${formatDuration(totals.savedMilliseconds)}</td></tr>`,
    );
  return html`<table>
    <thead><tr><th>Repository</th><th class="number">Runs</th><th class="number">Hit rate</th>
      <th class="number">Time saved</th></tr></thead>
    <tbody>${rows}</tbody></table>`;
}

function storage({ repository, repositories, storedBytes }: Status): Markup {
  if (storedBytes === 0) return html`<p class="soft">Nothing is stored.</p>`;
  const unnamedBytes = storedBytes - sum(repositories, ({ bytes }) => bytes);
  const size = (bytes: number): Markup =>
    html`<td class="number">${formatSize(bytes)}</td><td class="bar">${shareBar(bytes / storedBytes)}</td>`;
  const groups = repositories
    .filter(({ bytes }) => bytes > 0)
    .map(({ name, bytes, refs }) => {
      const shown = repository ? refs : refs.slice(0, REFS_SHOWN);
      const rows = shown.map(
        (ref) => html`<tr><td class="name ref">${shortRef(ref.ref)}</td>${size(ref.bytes)}
        <td class="number">${number(ref.entries)}</td>
        <td class="date">${new Date(ref.usedAt).toISOString().slice(0, 10)}</td>
        <td class="writer soft">${ref.lastWriter}</td></tr>`,
      );
      const hidden = refs.length - shown.length;
      return html`<tbody>
      <tr><th class="name" scope="rowgroup">${repository ? name : linkTo(name, name)}</th>${size(bytes)}
        <td class="number">${number(sum(refs, ({ entries }) => entries))}</td><td colspan="2"></td></tr>
      ${rows}
      ${hidden > 0 && html`<tr><td class="ref" colspan="6">${linkTo(name, `${hidden} more`)}</td></tr>`}
    </tbody>`;
    });
  return html`<table>
    <thead><tr><th>Repository and branch</th><th class="number">Size</th><td></td><th class="number">Entries</th>
      <th>Last used</th><th>Last written by</th></tr></thead>${groups}
    <tfoot>
      ${
        unnamedBytes > 0 &&
        html`<tr><th class="name" scope="row">Files that no entry names</th>${size(unnamedBytes)}
        <td colspan="3" class="soft">Uploads under way, and what the next sweeps will remove</td></tr>`
      }
      <tr><th scope="row">Stored</th><td class="number">${formatSize(storedBytes)}</td><td class="bar"></td>
        <td colspan="3"></td></tr>
    </tfoot></table>
    <p class="soft">A file that several branches use counts for each of them, and once for their repository.</p>`;
}

function shortRef(ref: string): string {
  return ref
    .replace(/^refs\/pull\/(\d+)\/merge$/, 'pull request $1')
    .replace(/^refs\/tags\//, 'tag ')
    .replace(/^refs\/heads\//, '');
}
