import { quantile } from '../../../simulator/measuring/index.js';
import { sum } from '../../../topology/index.js';
import { type Latency, type Second } from '../history.js';
import type { Snapshot } from '../snapshot.js';
import { bytes, duration, percent, rounded } from './format.js';
import { html, type Markup } from './html.js';

const LATENCIES: readonly (readonly [Latency, string])[] = [
  ['commit', 'Delivery to commit'],
  ['collector', 'Time to quorum'],
  ['relay', 'Time to report'],
];

/** The headline figures, each over the window and with a chart of the last minute. */
export function drawTiles(snapshot: Snapshot): Markup[] {
  return [...throughput(snapshot), latency(snapshot), inclusion(snapshot)];
}

function throughput({ window, minute, height, depth, inFlight, member, tree }: Snapshot): Markup[] {
  type Amount = 'transactions' | 'transactionBytes' | 'blocks' | 'payloads' | 'payloadBytes';
  const rate = (amount: Amount): number =>
    sum(window.map((second) => second[amount])) / Math.max(1, window.length);
  const chart = (amount: Amount): number[] => minute.map((second) => second[amount]);
  const pipeline = member === tree.root ? `pipeline ${inFlight} of ${depth}` : '';
  if (height === undefined) {
    return [
      tile('Throughput', `${bytes(rate('payloadBytes'))}/s`, 'delivered here', chart('payloadBytes')),
      tile('Payloads', `${rounded(rate('payloads'))}/s`, pipeline, chart('payloads')),
    ];
  }
  return [
    tile(
      'Transactions',
      `${rounded(rate('transactions'))}/s`,
      `${bytes(rate('transactionBytes'))}/s`,
      chart('transactions'),
    ),
    tile('Blocks', `${rounded(rate('blocks'))}/s`, pipeline, chart('blocks')),
  ];
}

function latency({ window, minute }: Snapshot): Markup {
  for (const [kind, title] of LATENCIES) {
    const samples = window.flatMap(({ latenciesMs }) => latenciesMs[kind]);
    const [medianMs, tailMs] = [quantile(samples, 0.5), quantile(samples, 0.99)];
    if (medianMs === null || tailMs === null) continue;
    const medians = minute.map(({ latenciesMs }) => quantile(latenciesMs[kind], 0.5));
    return tile(title, duration(medianMs), `p99 ${duration(tailMs)}`, medians);
  }
  return tile('Latency', '–', 'no round timed here', []);
}

function inclusion({ turnout, minute }: Snapshot): Markup {
  if (!turnout) return tile('Inclusion', '–', 'no votes seen here', []);
  const shareIn = ({ registers }: Second): number | null => {
    const register = registers.get(turnout.witness);
    return register ? 1 - sum([...register.missing.values()]) / Math.max(1, register.expected) : null;
  };
  const note = turnout.witness === 'relay' ? 'of this subtree' : 'of all members';
  return tile('Inclusion', percent(turnout.inclusion), note, minute.map(shareIn));
}

function tile(title: string, figure: string, note: string, series: readonly (number | null)[]): Markup {
  return html`<div class="card tile">
    <h2>${title}</h2>
    <p><strong>${figure}</strong> <span>${note}</span></p>
    ${sparkline(series)}
  </div>`;
}

/** From zero to the highest value, with the latest second at the right edge. It bridges seconds without one. */
function sparkline(series: readonly (number | null)[]): Markup {
  const top = Math.max(Number.MIN_VALUE, ...series.map((value) => value ?? 0));
  const points = series.flatMap((value, at) => (value === null ? [] : { x: at, y: 30 - (26 * value) / top }));
  const line = points.map(({ x, y }) => `${x},${y.toFixed(1)}`).join(' ');
  const chart =
    points.length > 1 &&
    html`<polygon points="${points[0]?.x},32 ${line} ${points.at(-1)?.x},32" /><polyline points="${line}" />`;
  return html`<svg
    class="spark"
    viewBox="0 0 ${Math.max(1, series.length - 1)} 32"
    preserveAspectRatio="none"
    aria-hidden="true"
  >
    ${chart}
  </svg>`;
}
