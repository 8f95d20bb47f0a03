import { ZONE_COLOURS } from './zones.js';

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f4f6f8; --card: #fff; --line: #e2e7ec; --text: #17212b; --faint: #5f6c7b;
  --accent: #0f766e; --late: #b45309; --late-mark: #f59e0b; --missing: #dc2626;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0c1117; --card: #141b24; --line: #253040; --text: #e6edf3; --faint: #93a1b1;
    --accent: #2dd4bf; --late: #fbbf24; --late-mark: #fbbf24; --missing: #f87171;
  }
}
${ZONE_COLOURS.map((colour, rank) => `.zone-${rank} { --zone: ${colour}; }`).join('\n')}

* { box-sizing: border-box; margin: 0; min-width: 0; }
body {
  max-width: 1500px; margin: auto; padding: 20px 24px; background: var(--page); color: var(--text);
  font: 14px/1.45 system-ui, -apple-system, 'Segoe UI', 'Liberation Sans', sans-serif;
  font-variant-numeric: tabular-nums; overflow-wrap: anywhere;
}
h1 { display: inline; margin-right: 6px; font-size: 21px; line-height: 1.2; vertical-align: middle; }
h2, dt { color: var(--faint); font-size: 11px; font-weight: 600; letter-spacing: .07em; text-transform: uppercase; }
.faint, .note, .key, th, #identity p, .tile span { color: var(--faint); }
.alarm { color: var(--missing); font-weight: 600; }
.calm { margin-top: 8px; color: var(--accent); }
.note { margin-top: 8px; font-size: 12px; }
.count { margin-left: 4px; color: var(--text); }

#stale { margin-bottom: 16px; padding: 10px 16px; border-radius: 10px; background: #b91c1c; color: #fff; }
#stale:not([hidden]) ~ * { opacity: .45; }
header { display: flex; flex-wrap: wrap; gap: 12px 14px; align-items: center; margin-bottom: 18px; }
#identity { flex: 1 1 260px; }
#facts { display: flex; flex-wrap: wrap; gap: 8px 32px; }
dd { max-width: 220px; overflow: hidden; font-size: 17px; font-weight: 600; text-overflow: ellipsis; white-space: nowrap; }

main { display: grid; grid-template-columns: 1fr 380px; gap: 14px; }
#problems, #tiles, #peers { grid-column: 1 / -1; }
#problems { display: grid; gap: 8px; }
#problems:empty { display: none; }
.card.problem { padding: 10px 16px; border-left: 4px solid var(--late-mark); }
.card.fault { border-left-color: var(--missing); }
.cause { font-weight: 600; }
#tiles { display: grid; grid-template-columns: repeat(4, 1fr); gap: 14px; }
aside { display: flex; flex-direction: column; gap: 14px; }
#zones { flex: 1; }
.card { padding: 14px 16px; overflow: hidden; border: 1px solid var(--line); border-radius: 12px; background: var(--card); }
@media (max-width: 960px) {
  body { padding: 14px; }
  main { grid-template-columns: 1fr; }
  #tiles { grid-template-columns: 1fr 1fr; }
}

.tile { display: flex; flex-direction: column; padding-bottom: 0; }
.tile p { flex: 1; }
.tile strong { margin-right: 6px; font-size: 26px; letter-spacing: -.02em; }
.tile span { display: inline-block; font-size: 12px; }
.spark { width: calc(100% + 32px); height: 34px; margin: 4px -16px 0; }
.spark polygon { fill: var(--accent); opacity: .1; }
.spark polyline { fill: none; stroke: var(--accent); stroke-width: 1.5; vector-effect: non-scaling-stroke; }

.rows { max-height: 190px; margin-top: 6px; overflow: auto; scrollbar-width: thin; }
#peers .rows { max-height: 420px; }
table { width: 100%; border-collapse: collapse; font-size: 13px; }
th { font-size: 11px; font-weight: 400; }
td { padding: 4px 0; }
tr + tr td { border-top: 1px solid var(--line); }
.label { padding-right: 8px; width: 100%; min-width: 110px; max-width: 0; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
#peers .label { width: 30%; }
.figure, .tag { padding-left: 12px; text-align: right; white-space: nowrap; }
.pill {
  padding: 2px 9px; border-radius: 99px; font-size: 11px; font-weight: 600; vertical-align: middle;
  background: color-mix(in srgb, currentColor 12%, transparent);
}
.pill.ready { color: var(--accent); }
.pill.late { color: var(--late); }
.pill.missing { color: var(--missing); }
.swatch { display: inline-block; width: 10px; height: 10px; margin-right: 8px; border-radius: 50%; background: var(--zone); }
.swatch.self { border: 1.5px solid var(--text); }
.swatch.late { background: var(--late-mark); }
.swatch.missing { border: 2px solid var(--missing); }
.swatch.detour { width: 20px; height: 4px; border-top: 2px dashed var(--late-mark); border-radius: 0; }
.key { display: flex; flex-wrap: wrap; gap: 4px 22px; justify-content: center; padding: 0; font-size: 12px; list-style: none; }

#picture { display: flex; flex-direction: column; }
#tree { flex: 1; display: flex; align-items: center; }
.tree { width: 100%; max-height: 78vh; }
.tree path { fill: none; stroke: var(--zone); stroke-linecap: round; }
.tree .trunk { stroke-width: 1.8; opacity: .6; }
.tree .twig { stroke-width: .7; opacity: .35; }
.tree .broken { stroke: var(--faint); stroke-dasharray: 1 5; }
.tree .detour { stroke: var(--late-mark); stroke-width: 1.4; stroke-dasharray: 5 5; }
.crowded .detour { stroke-width: 1; stroke-dasharray: 4 4; opacity: .6; }
.tree .arc { stroke-width: 4; }
.tree .cross { stroke: var(--missing); stroke-width: 3; }
.tree .self { fill: var(--card); stroke: var(--text); stroke-width: 1.5; }
.tree text { dominant-baseline: central; unicode-bidi: isolate; }
.dot { fill: var(--zone); }
.number { fill: #fff; font-size: 14px; font-weight: 700; text-anchor: middle; }
.number.small { font-size: 10px; }
.late .dot { fill: var(--late-mark); }
.late.large .dot { stroke: var(--zone); stroke-width: 3; }
.late .number { fill: #17212b; }
.missing .dot { fill: var(--card); }
.missing.large .dot { stroke: var(--missing); stroke-width: 3; }
.missing .number { fill: var(--missing); }
.name { fill: var(--text); stroke: var(--card); stroke-width: 5; stroke-linejoin: round; paint-order: stroke; font-size: 14px; }
.leader { font-weight: 700; }
.zone-name { fill: color-mix(in srgb, var(--zone) 70%, var(--text)); font-size: 15px; font-weight: 600; }

/* On a phone the lists come before the tree, which gives up the margins that hold its names. */
@media (max-width: 600px) {
  body { padding: 10px; }
  main, aside, #tiles { gap: 10px; }
  #facts { gap: 8px 20px; }
  #picture, #peers { order: 1; }
  #tree { justify-content: center; }
  .tree { flex: none; width: 150%; max-height: none; }
  .tree .name, .tree .zone-name { display: none; }
  .tile strong { font-size: 21px; }
  #peers table { font-size: 12px; }
  .label { min-width: 80px; }
  #identity { flex-basis: 200px; }
  #peers .figure { padding-left: 8px; }
  #peers :is(th, td):nth-child(n + 5) { display: none; }
}
`;
