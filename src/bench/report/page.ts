import type { Outcome } from '../../simulator/scenario/index.js';
import { compareShapes, describeCommon, tabulate } from '../table.js';
import type { BenchResult, Mode } from '../types.js';
import { Markup, markup } from './html.js';
import { HEIGHT, plotDepths, plotLatency, plotLoads, plotSizes, plotTimeline, WIDTH } from './plots.js';

export interface Report {
  readonly mode: Mode;
  /** What makes it again. */
  readonly command: string;
  readonly results: readonly BenchResult[];
  /** One setting at several pipeline depths, simulated. */
  readonly depths: readonly BenchResult[];
  /** The same setting under a rising even load, simulated. */
  readonly loads: readonly BenchResult[];
  /** The same setting across faults, simulated. */
  readonly timelines: readonly Outcome[];
}

const STYLE = new Markup(`
:root { color-scheme: light dark; --faint: #5c6670; --rule: #8884; }
@media (prefers-color-scheme: dark) { :root { --faint: #a5adb5; } }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 1240px; margin: 2.5rem auto; padding: 0 1.25rem; }
h1 { font-size: 1.8rem; margin: 0; }
h2 { font-size: 1.1rem; margin: 0; }
p { margin: 0.25rem 0 0.75rem; }
.note { color: var(--faint); font-size: 0.9rem; }
.mode { border: 1px solid var(--rule); border-radius: 1em; padding: 0.1em 0.6em; font: 0.8rem system-ui; vertical-align: middle; }
.plots { display: grid; gap: 2rem; grid-template-columns: repeat(auto-fit, minmax(min(100%, 480px), 1fr)); margin: 2rem 0; }
figure { margin: 0; display: grid; grid-template-rows: 1fr auto; }
.scroll { overflow-x: auto; margin-bottom: 1rem; }
table { border-collapse: collapse; width: 100%; font-size: 0.9rem; font-variant-numeric: tabular-nums; }
th, td { text-align: right; padding: 0.3rem 0.6rem; border-bottom: 1px solid var(--rule); white-space: nowrap; }
th:first-child, td:first-child { text-align: left; }
code { overflow-wrap: anywhere; }
`);

const RECEIPTS_NOTE =
  'What a client waits: the median, shaded up to the 99th percentile. A cross is a load that was not carried, at the top if it has no median.';

function figure(title: string, mode: Mode, note: string, plot: Markup): Markup {
  return markup`<figure><figcaption><h2>${title} <span class="mode">${mode}</span></h2>
<p class="note">${note}</p></figcaption>${plot}</figure>`;
}

function table(results: readonly BenchResult[]): Markup {
  const [headings = [], ...rows] = tabulate(results);
  return markup`<div class="scroll"><table>
<tr>${headings.map((heading) => markup`<th>${heading}</th>`)}</tr>
${rows.map((row) => markup`<tr>${row.map((cell) => markup`<td>${cell}</td>`)}</tr>`)}
</table></div>`;
}

/** One page that needs no other file, and runs no script. */
export function formatReport({ mode, command, results, depths, loads, timelines }: Report): string {
  const setting = describeCommon(depths);
  const warnings = [
    ...new Set(results.flatMap(({ shape, warnings }) => warnings.map((text) => `${shape}: ${text}`))),
  ];
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Tawa benchmark</title>
<style>${STYLE}</style>
<h1>Tawa benchmark</h1>
<p class="note">HotStuff under ${results.every(({ offered }) => offered === null) ? 'full load' : 'load'}: ${describeCommon(results)}.
Dashed lines are each shape's limit, at which its busiest link would carry nothing but payload.</p>
<div class="plots">
${figure('Throughput and committee size', mode, 'Committed payload, at the members that do not lead.', plotSizes(results))}
${loads.length > 0 ? [figure('Receipts and load', 'simulated', `${RECEIPTS_NOTE} ${describeCommon(loads)}.`, plotLoads(loads))] : []}
${figure('Latency and throughput', 'simulated', `A line follows ever deeper pipelines; the ring is the one that Tawa finds. ${setting}.`, plotLatency(depths))}
${figure('Pipeline depth', 'simulated', 'The same runs. A tree reaches its limit only with enough rounds in flight.', plotDepths(depths))}
${figure('Across faults', 'simulated', 'The same setting, second by second, so a burst can pass the limit. The last to crash is the leader.', plotTimeline(timelines))}
</div>
<h2>Results <span class="mode">${mode}</span></h2>
${table(results)}
${[...compareShapes(results), ...warnings].map((line) => markup`<p>${line}</p>`)}
<p class="note">p50 and p99 are from proposal to commit, and a receipt's from the submission. CPU is for each block. Made by <code>${command}</code></p>
</html>
`.text;
}

/** Throughput against committee size, with its own title and background. */
export function formatHeadline(mode: Mode, results: readonly BenchResult[]): string {
  const [margin, top] = [16, 64];
  const [width, height] = [WIDTH + 2 * margin, HEIGHT + top + margin];
  return markup`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="system-ui, sans-serif" color="#1f2328" role="img">
<title>Throughput and committee size</title>
<rect width="100%" height="100%" rx="8" fill="#fff"/>
<text x="${margin + 8}" y="32" font-size="17" font-weight="600" fill="#1f2328">Throughput and committee size (${mode}; dashed lines are limits)</text>
<text x="${margin + 8}" y="52" font-size="11" fill="#5c6670">${describeCommon(results)}</text>
<g transform="translate(${margin} ${top})">${plotSizes(results)}</g>
</svg>
`.text;
}
