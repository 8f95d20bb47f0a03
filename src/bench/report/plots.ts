import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import type { Outcome } from '../../simulator/scenario/index.js';
import type { Shape } from '../../topology/index.js';
import { formatMs, formatNumber, formatRate } from '../format.js';
import { isCarried } from '../receipts.js';
import { describeOwn } from '../table.js';
import type { BenchResult } from '../types.js';
import { Markup } from './html.js';

/** From Okabe and Ito's palette, which colour-blind readers can tell apart. */
const COLOURS: Readonly<Record<Shape, string>> = {
  star: '#d55e00',
  tree: '#0072b2',
  striped: '#009e73',
};

export const WIDTH = 720;
export const HEIGHT = 380;
const LIMIT_LINE = { stroke: 'shape', strokeDasharray: '5 4', strokeWidth: 1, strokeOpacity: 0.8 };
const MEGA = 1e6;
const THROUGHPUT = 'committed payload, Mbit/s';

interface Point {
  readonly shape: Shape;
  /** The points of one line. */
  readonly series: string;
  readonly x: number;
  readonly y: number;
  readonly limit: number | undefined;
  readonly title: string;
}

function draw(x: Plot.ScaleOptions, marks: Plot.Markish[], y: Plot.ScaleOptions): Markup {
  const { document } = parseHTML('<html></html>');
  // Given as text, since a logarithmic scale would blank some labels that it formats itself.
  const labels = ({ ticks, tickFormat }: Plot.ScaleOptions): Plot.AxisOptions =>
    typeof tickFormat === 'function' ? { ticks, text: tickFormat } : { ticks };
  const plot = Plot.plot({
    document,
    width: WIDTH,
    height: HEIGHT,
    marginLeft: 52,
    marginRight: 130,
    marginTop: 32,
    marginBottom: 44,
    style: { fontSize: '13px', background: 'transparent' },
    color: { domain: Object.keys(COLOURS), range: Object.values(COLOURS) },
    x: { type: 'log', inset: 14, ...x },
    y: { type: 'log', grid: true, ...y },
    marks: [
      Plot.axisX({
        ...labels(x),
        label: x.label,
        labelAnchor: 'center',
        labelArrow: 'none',
        labelOffset: 40,
      }),
      Plot.axisY({ ...labels(y), label: y.label ?? THROUGHPUT, labelArrow: 'none' }),
      marks,
    ],
  });
  return new Markup(plot.outerHTML);
}

/** A logarithmic axis with ticks at 1, 2 and 5 times each power of ten, or at the powers alone if it is long. */
function logAxis(values: readonly (number | undefined)[]): Plot.ScaleOptions {
  const known = values.filter((value): value is number => value !== undefined && value > 0);
  const [low, high] = known.length > 0 ? [Math.min(...known), Math.max(...known)] : [1, 10];
  const steps = high / low > 2000 ? [1] : [1, 2, 5];
  const all = Array.from({ length: 19 }, (_, at) => steps.map((step) => step * 10 ** (at - 9))).flat();
  const ticks = all.slice(
    all.findLastIndex((tick) => tick < low),
    all.findIndex((tick) => tick > high) + 1,
  );
  return { domain: [ticks[0], ticks.at(-1)], nice: false, ticks, tickFormat: formatNumber };
}

function pointsOf(
  results: readonly BenchResult[],
  x: (result: BenchResult) => number | null,
  along: string,
): Point[] {
  return results
    .filter((result) => result.payloadBitsPerSecond > 0 && x(result))
    .map((result) => ({
      shape: result.shape,
      series: [result.shape, describeOwn(result, results, along)].filter(Boolean).join(', '),
      x: x(result) ?? 0,
      y: result.payloadBitsPerSecond / MEGA,
      limit: result.limit === null ? undefined : (result.limit * (result.linkBitsPerSecond ?? 0)) / MEGA,
      title: [
        result.shape,
        describeOwn(result, results),
        formatRate(result.payloadBitsPerSecond),
        `median latency ${formatMs(result.commitLatencyMs.p50)}`,
      ]
        .filter(Boolean)
        .join('\n'),
    }));
}

function throughputAxis(points: readonly Point[]): Plot.ScaleOptions {
  return logAxis(points.flatMap(({ y, limit }) => [y, limit]));
}

function ticksAt(points: readonly Point[]): Plot.ScaleOptions {
  return { ticks: [...new Set(points.map(({ x }) => x))], tickFormat: formatNumber };
}

function lines(points: readonly Point[], text: (point: Point) => string): Plot.Markish[] {
  const channels = { x: 'x', y: 'y', z: 'series' };
  const label = {
    ...channels,
    text,
    fill: 'shape',
    textAnchor: 'start',
    dx: 10,
    lineWidth: 10,
    fontWeight: 600,
  } as const;
  return [
    Plot.line(points, { ...channels, stroke: 'shape', strokeWidth: 2, sort: 'x' }),
    Plot.dot(points, { ...channels, fill: 'shape', r: 3.5, title: 'title' }),
    Plot.text(points, Plot.selectMaxX(label)),
  ];
}

export function plotSizes(results: readonly BenchResult[]): Markup {
  const points = pointsOf(results, ({ members }) => members, 'members');
  const limits =
    new Set(points.map(({ x }) => x)).size > 1
      ? Plot.line(points, { x: 'x', y: 'limit', z: 'series', sort: 'x', ...LIMIT_LINE })
      : Plot.ruleY(points, { y: 'limit', ...LIMIT_LINE });
  const marks = [limits, ...lines(points, ({ series, y }) => `${series} ${formatNumber(y)}`)];
  return draw({ label: 'members', ...ticksAt(points) }, marks, throughputAxis(points));
}

/** Fixed depths as lines, and the depth that the pipeline found for itself as a ring. */
export function plotLatency(results: readonly BenchResult[]): Markup {
  const points = (fixed: boolean): Point[] =>
    pointsOf(
      results,
      (result) => (fixed === (result.depth !== null) ? result.commitLatencyMs.p50 : null),
      'depth',
    );
  const [fixed, found] = [points(true), points(false)];
  const all = [...fixed, ...found];
  const channels = { x: 'y', y: ({ x }: Point) => x / 1000 };
  return draw(
    { label: THROUGHPUT, ...throughputAxis(all) },
    [
      Plot.ruleX(found, { x: 'limit', ...LIMIT_LINE }),
      Plot.line(fixed, { ...channels, z: 'series', stroke: 'shape', strokeWidth: 2 }),
      Plot.dot(fixed, { ...channels, fill: 'shape', r: 3, title: 'title' }),
      Plot.dot(found, { ...channels, stroke: 'shape', r: 7, strokeWidth: 2, title: 'title' }),
      Plot.text(found, {
        ...channels,
        text: 'series',
        fill: 'shape',
        textAnchor: 'start',
        dx: 14,
        fontWeight: 600,
      }),
    ],
    { label: 'median commit latency, s', ...logAxis(all.map(({ x }) => x / 1000)) },
  );
}

/** The depth that the pipeline found for itself stands at the right, as a ring. */
export function plotDepths(results: readonly BenchResult[]): Markup {
  const fixed = pointsOf(results, ({ depth }) => depth, 'depth');
  const autoAt = 2 * Math.max(1, ...fixed.map(({ x }) => x));
  const found = pointsOf(results, ({ depth }) => (depth === null ? autoAt : null), 'depth');
  const all = [...fixed, ...found];
  const channels = { x: 'x', y: 'y' };
  return draw(
    {
      label: 'rounds in the pipeline',
      ...ticksAt(all),
      tickFormat: (depth) => (depth === autoAt ? 'auto' : `${depth}`),
    },
    [
      Plot.ruleY(found, { y: 'limit', ...LIMIT_LINE }),
      ...lines(fixed, () => ''),
      Plot.dot(found, { ...channels, stroke: 'shape', r: 7, strokeWidth: 2, title: 'title' }),
      Plot.text(found, {
        ...channels,
        text: 'series',
        fill: 'shape',
        textAnchor: 'start',
        dx: 22,
        fontWeight: 600,
      }),
    ],
    throughputAxis(all),
  );
}

/** Latency to the receipt against the load offered. Curves may end side by side, so their names stand in the margin. */
export function plotLoads(results: readonly BenchResult[]): Markup {
  const seconds = (ms: number | null | undefined): number | undefined => (ms ? ms / 1000 : undefined);
  const points = results.map((result) => {
    const { shape, batches, offered, receiptLatencyMs: latency } = result;
    const bitsPerSecond = (offered ?? 0) * (result.linkBitsPerSecond ?? 0);
    const series = batches === 'broadcast' ? `${shape}, broadcast` : shape;
    const carried = isCarried(result, offered ?? 0);
    return {
      shape,
      series,
      carried,
      isBroadcast: batches === 'broadcast',
      x: bitsPerSecond / MEGA,
      y: seconds(latency?.p50),
      p99: seconds(latency?.p99),
      title: [
        series,
        `${formatRate(bitsPerSecond)} offered, ${formatRate(result.payloadBitsPerSecond)} committed`,
        `p50 ${formatMs(latency?.p50)}, p99 ${formatMs(latency?.p99)}`,
      ].join('\n'),
    };
  });
  const carried = points.filter((point) => point.carried);
  const latencies = logAxis(points.flatMap(({ y, p99, carried }) => [y, carried ? p99 : undefined]));
  const top = [...(latencies.domain ?? [])].at(-1);
  const channels = { x: 'x', y: ({ y }: { y?: number }) => y ?? top, z: 'series' };
  const marker = {
    fill: 'shape',
    stroke: 'shape',
    r: 3.5,
    symbol: ({ isBroadcast }: { isBroadcast: boolean }) => (isBroadcast ? 'square' : 'circle'),
    fillOpacity: ({ isBroadcast }: { isBroadcast: boolean }) => (isBroadcast ? 0 : 1),
  };
  const names = [...new Map(points.map((point) => [point.series, point])).values()];
  const key = names.flatMap((name, at) => {
    const place = { frameAnchor: 'top-right', fill: 'shape', dy: 20 * at } as const;
    return [
      Plot.dot([name], { ...place, ...marker, dx: 8 }),
      Plot.text([name], {
        ...place,
        text: 'series',
        textAnchor: 'start',
        lineAnchor: 'middle',
        dx: 18,
        fontSize: 12,
      }),
    ];
  });
  return draw(
    { label: 'offered payload, Mbit/s', ...logAxis(points.map(({ x }) => x)), inset: 0 },
    [
      Plot.areaY(carried, { x: 'x', y1: 'y', y2: 'p99', z: 'series', fill: 'shape', fillOpacity: 0.15 }),
      Plot.line(points, { ...channels, stroke: 'shape', strokeWidth: 2 }),
      Plot.dot(carried, { ...channels, ...marker, title: 'title' }),
      Plot.dot(
        points.filter((point) => !point.carried),
        { ...channels, stroke: 'shape', symbol: 'times', r: 5, strokeWidth: 2, title: 'title' },
      ),
      ...key,
    ],
    { label: 'from submission to receipt, s', ...latencies },
  );
}

/** Of runs of one scenario, on a square-root scale so that a star shows beside a striped tree. */
export function plotTimeline(outcomes: readonly Outcome[]): Markup {
  const points = outcomes.flatMap(({ shape, timeline }) =>
    timeline.map(({ atMs, payloadBitsPerSecond }) => ({
      shape,
      x: atMs / 1000,
      y: payloadBitsPerSecond / MEGA,
    })),
  );
  const limits = outcomes.filter(({ limitBitsPerSecond }) => limitBitsPerSecond < Infinity);
  const events = outcomes[0]?.events ?? [];
  const atSeconds = ({ atMs }: { atMs: number }): number => atMs / 1000;
  const label = { text: 'shape', fill: 'shape', textAnchor: 'start', dx: 8, fontWeight: 600 } as const;
  return draw(
    { type: 'linear', label: 'seconds', inset: 0, zero: true },
    [
      Plot.ruleY(limits, { y: ({ limitBitsPerSecond }) => limitBitsPerSecond / MEGA, ...LIMIT_LINE }),
      Plot.ruleX(events, { x: atSeconds, strokeOpacity: 0.4 }),
      Plot.text(events, {
        x: atSeconds,
        text: ({ what, members }) => `${what} (${members.length})`,
        frameAnchor: 'top',
        textAnchor: 'start',
        dx: 4,
      }),
      Plot.line(points, { x: 'x', y: 'y', stroke: 'shape', strokeWidth: 2, curve: 'step-before' }),
      Plot.text(points, Plot.selectLast({ x: 'x', y: 'y', z: 'shape', ...label })),
    ],
    { type: 'sqrt', nice: true, zero: true, ticks: 6, insetTop: 16 },
  );
}
