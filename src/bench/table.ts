import { formatBytes, formatMs, formatNumber, formatPercent, formatRate } from './format.js';
import type { BenchResult } from './types.js';

interface Column {
  readonly heading: string;
  cell(result: BenchResult): string;
}

/** A setting is a column where it differs between rows, and otherwise a phrase above the table. */
interface Setting extends Column {
  /** Empty where there is nothing to say. */
  phrase(result: BenchResult, cell: string): string;
}

const SETTINGS: readonly Setting[] = [
  { heading: 'members', cell: (run) => formatNumber(run.members), phrase: (_, cell) => `${cell} members` },
  {
    heading: 'crashed',
    cell: (run) => `${run.crashed}`,
    phrase: (run, cell) => (run.crashed ? `${cell} crashed` : ''),
  },
  {
    heading: 'rtt',
    cell: (run) => formatMs(run.rttMs),
    phrase: (run, cell) => (run.rttMs ? `${cell} round trips` : ''),
  },
  {
    heading: 'link',
    cell: (run) => formatRate(run.linkBitsPerSecond),
    phrase: (run, cell) => `${run.linkBitsPerSecond ? cell : 'unlimited'} links`,
  },
  { heading: 'block', cell: (run) => formatBytes(run.blockBytes), phrase: (_, cell) => `${cell} blocks` },
  {
    heading: 'tx',
    cell: (run) => formatBytes(run.transactionBytes),
    phrase: (_, cell) => `${cell} transactions`,
  },
  { heading: 'rule', cell: (run) => run.commitRule, phrase: (_, cell) => `${cell} rule` },
  {
    heading: 'certificates',
    cell: (run) => run.certificates,
    phrase: (_, cell) => (cell === 'plain' ? 'plain certificates' : ''),
  },
  {
    heading: 'batches',
    cell: (run) => run.batches,
    phrase: (_, cell) => (cell === 'broadcast' ? 'broadcast batches' : ''),
  },
  { heading: 'load', cell: (run) => run.load, phrase: (_, cell) => (cell === 'even' ? 'even load' : '') },
  {
    heading: 'offered',
    cell: (run) => (run.offered === null ? 'max' : formatPercent(run.offered)),
    phrase: (run, cell) => (run.offered === null ? '' : `${cell} of a link offered`),
  },
  {
    heading: 'term',
    cell: (run) => `${run.termBlocks || 'stable'}`,
    phrase: (run, cell) => (run.termBlocks ? `leader terms of ${cell}` : 'stable leader'),
  },
  {
    heading: 'depth',
    cell: (run) => `${run.depth ?? 'auto'}`,
    phrase: (run, cell) => (run.depth ? `depth ${cell}` : ''),
  },
  { heading: 'seed', cell: (run) => `${run.seed}`, phrase: () => '' },
];

const FIGURES: readonly Column[] = [
  { heading: 'fanout', cell: (run) => `${run.fanout}` },
  { heading: 'blocks/s', cell: (run) => formatNumber(run.blocksPerSecond) },
  { heading: 'tx/s', cell: (run) => formatNumber(run.transactionsPerSecond) },
  { heading: 'link share', cell: (run) => formatNumber(run.linkShare) },
  { heading: 'limit', cell: (run) => formatNumber(run.limit) },
  { heading: 'p50', cell: (run) => formatMs(run.commitLatencyMs.p50) },
  { heading: 'p99', cell: (run) => formatMs(run.commitLatencyMs.p99) },
  { heading: 'receipt p50', cell: (run) => formatMs(run.receiptLatencyMs?.p50) },
  { heading: 'receipt p99', cell: (run) => formatMs(run.receiptLatencyMs?.p99) },
  { heading: 'inclusion', cell: (run) => formatPercent(run.inclusion) },
  { heading: 'leader CPU', cell: (run) => formatMs(run.cpuMsPerBlock.leader) },
  { heading: 'mean CPU', cell: (run) => formatMs(run.cpuMsPerBlock.mean) },
  { heading: 'memory', cell: (run) => formatBytes(run.peakMemoryBytes) },
];

function differing(results: readonly BenchResult[]): Setting[] {
  return SETTINGS.filter(({ cell }) => new Set(results.map(cell)).size > 1);
}

/** What all the runs have in common, as a list of phrases. */
export function describeCommon(results: readonly BenchResult[]): string {
  const [first] = results;
  const varied = differing(results);
  return SETTINGS.filter((setting) => !varied.includes(setting))
    .map(({ cell, phrase }) => first && phrase(first, cell(first)))
    .filter(Boolean)
    .join(', ');
}

/** What sets a run apart from the others, beside its shape and the setting under the heading `except`. */
export function describeOwn(result: BenchResult, results: readonly BenchResult[], except?: string): string {
  return differing(results)
    .filter(({ heading }) => heading !== except)
    .map(({ heading, cell }) => `${heading} ${cell(result)}`)
    .join(', ');
}

/** The headings, then a row for each result. */
export function tabulate(results: readonly BenchResult[]): string[][] {
  const columns: Column[] = [
    { heading: 'shape', cell: (run) => run.shape },
    ...differing(results),
    ...FIGURES.filter(({ cell }) => results.some((result) => cell(result) !== '-')),
  ];
  return [
    columns.map(({ heading }) => heading),
    ...results.map((result) => columns.map(({ cell }) => cell(result))),
  ];
}

/** For each setting that was run in several shapes: which commits the most, and which the soonest. */
export function compareShapes(results: readonly BenchResult[]): string[] {
  const groups = new Map<string, BenchResult[]>();
  for (const result of results.filter(({ payloadBitsPerSecond }) => payloadBitsPerSecond > 0)) {
    const own = describeOwn(result, results);
    groups.set(own, [...(groups.get(own) ?? []), result]);
  }
  // Under full load a receipt shows mostly the clients' backlog.
  const latencyMs = ({ offered, receiptLatencyMs, commitLatencyMs }: BenchResult): number =>
    ((offered && receiptLatencyMs) || commitLatencyMs).p50 ?? Infinity;
  return [...groups].flatMap(([own, group]) => {
    const [fastest, ...slower] = group.toSorted(
      (left, right) => right.payloadBitsPerSecond - left.payloadBitsPerSecond,
    );
    const [soonest] = group.toSorted((left, right) => latencyMs(left) - latencyMs(right));
    const rivals = slower.filter(
      ({ shape }, at) => slower.findIndex((other) => other.shape === shape) === at,
    );
    const ratios = rivals
      .filter(({ shape }) => shape !== fastest?.shape)
      .map(
        (rival) =>
          `${formatNumber((fastest?.payloadBitsPerSecond ?? 0) / rival.payloadBitsPerSecond)} times ${rival.shape}`,
      );
    if (!fastest || !soonest || ratios.length === 0) return [];
    return `${own && `With ${own}: `}${fastest.shape} commits the most (${ratios.join(', ')}); ${soonest.shape} has the lowest latency.`;
  });
}
