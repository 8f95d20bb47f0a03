import type { Outcome } from '../simulator/scenario/index.js';
import { formatMs, formatNumber, formatPercent, formatRate } from './format.js';

const BAR_WIDTH = 30;
const MOST_NAMED = 6;
const MOST_FAILURES = 10;

/** A scenario's run for the terminal: the rate of commits over time with what happened beside it, then a summary. */
export function formatOutcome(outcome: Outcome): string {
  const { timeline, clients, failures } = outcome;
  const fastest = Math.max(...timeline.map(({ blocksPerSecond }) => blocksPerSecond)) || 1;
  const rows = timeline.map(({ atMs, blocksPerSecond }, at) => {
    const fromMs = timeline[at - 1]?.atMs ?? 0;
    const bar = '█'.repeat(Math.round((blocksPerSecond / fastest) * BAR_WIDTH)).padEnd(BAR_WIDTH);
    const figures = `${`${fromMs / 1000} s`.padStart(7)}  ${blocksPerSecond.toFixed(1).padStart(8)}`;
    return `${figures}  ${bar}  ${happenings(outcome, fromMs, atMs).join('; ')}`.trimEnd();
  });
  const share = outcome.linkShare === null ? '' : `, link share ${formatNumber(outcome.linkShare)}`;
  const { offered, receiptLatencyMs: receipts } = outcome;
  const ofOffered = offered === null ? '' : ` of the ${formatNumber(offered)} offered`;
  const summary = {
    Committed: `${formatNumber(outcome.blocks)} blocks, ${formatRate(outcome.payloadBitsPerSecond)}${share}${ofOffered}`,
    'Longest pause': formatMs(outcome.longestPauseMs),
    'View changes': `${outcome.viewChanges} after timeouts, ${outcome.views.length} in all`,
    Inclusion: `${formatPercent(outcome.inclusion)} of the members that no fault struck`,
    Clients: `${clients.accepted} transactions accepted, the slowest committed in ${formatMs(clients.slowestMs)}`,
    ...(receipts && {
      Receipts: `p50 ${formatMs(receipts.p50)}, p99 ${formatMs(receipts.p99)}, from the submission`,
    }),
  };
  const verdict =
    failures.length === 0
      ? ['Passed: no fork, no transaction lost or repeated, every expectation met.']
      : failures.slice(0, MOST_FAILURES).map((failure) => `Failed: ${failure}`);
  if (failures.length > MOST_FAILURES) verdict.push(`and ${failures.length - MOST_FAILURES} more.`);
  return [
    `Simulated: ${outcome.shape} of ${outcome.members} members, seed ${outcome.seed}\n`,
    '   from  blocks/s',
    ...rows,
    '',
    ...Object.entries(summary).map(([name, value]) => `${name.padEnd(15)}${value}`),
    '',
    ...verdict,
    '',
  ].join('\n');
}

function happenings({ events, views }: Outcome, fromMs: number, toMs: number): string[] {
  const inStep = ({ atMs }: { atMs: number }): boolean => atMs >= fromMs && atMs < toMs;
  const faults = events.filter(inStep).map(({ what, members }) => {
    const whom = members.length > MOST_NAMED ? `${members.length} members` : members.join(', ');
    return `${what}: ${whom || 'nobody'}`;
  });
  const latest = views.findLast(inStep);
  if (!latest) return faults;
  return [
    ...faults,
    `view ${latest.view}, led by ${latest.leader}${latest.cause === 'timeouts' ? ', after timeouts' : ''}`,
  ];
}
