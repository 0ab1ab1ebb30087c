export const STYLE = `
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --ink: #1b2130; --soft: #5b6476; --rule: #e1e4ea;
  --blue: #2f62d9; --green: #1b8a5f; }
@media (prefers-color-scheme: dark) {
  :root { --page: #11141a; --card: #1a1e27; --ink: #e7eaf0; --soft: #9aa3b5; --rule: #2d3340; --blue: #7ba3ff;
    --green: #4cc799; }
}
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 72rem; padding: 1.5rem 1rem 3rem; background: var(--page); color: var(--ink);
  font: 15px/1.45 system-ui, sans-serif; }
header { display: flex; flex-wrap: wrap; gap: .25rem 1rem; align-items: baseline; margin-bottom: 1rem; }
h1 { margin: 0; font-size: 1.5rem; overflow-wrap: anywhere; }
h2 { margin: 0 0 .6rem; font-size: 1rem; }
p, dd, dl { margin: 0; }
a { color: var(--blue); }
main, .figures, .pair { display: grid; gap: 1rem; grid-template-columns: minmax(0, 1fr); }
.figures { grid-template-columns: repeat(auto-fit, minmax(10rem, 1fr)); }
.pair { grid-template-columns: repeat(auto-fit, minmax(min(24rem, 100%), 1fr)); }
section, .figures > div { padding: 1rem 1.1rem; background: var(--card); border: 1px solid var(--rule);
  border-radius: .6rem; overflow-x: auto; }
.figure { font-size: 1.8rem; font-weight: 650; line-height: 1.25; }
dt, .soft, thead th { color: var(--soft); font-size: .87rem; font-weight: 400; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .4rem .9rem .4rem 0; text-align: left; border-top: 1px solid var(--rule); }
thead tr > * { border: 0; white-space: nowrap; }
table + p { margin-top: .6rem; }
.name { min-width: 9rem; overflow-wrap: anywhere; }
td.ref { padding-left: 1rem; }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.date, .writer { white-space: nowrap; }
.bar { width: 18%; min-width: 4rem; }
#reasons .bar { width: 45%; }
.share { display: block; width: 100%; height: .5rem; fill: var(--rule); }
.share .filled { fill: var(--blue); }
.chart { display: block; width: 100%; }
.chart line { stroke: var(--rule); }
.chart text { fill: var(--soft); font-size: 11px; }
.chart polyline { fill: none; stroke: var(--blue); stroke-width: 2; stroke-linejoin: round; }
.line .mark { fill: var(--blue); }
.bars .mark { fill: var(--green); }
.mark:hover { fill: var(--ink); }
@media (max-width: 30rem) {
  .figure { font-size: 1.4rem; }
  .chart text { font-size: 15px; }
  .bar, thead td { display: none; }
  #runs th { white-space: normal; }
  #runs .name { min-width: 0; }
}
`;
