import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { callsWithin, isAnswered, slowestLinkBitsPerSecond } from '../../simulator/measuring/index.js';
import { measure } from '../measure.js';
import type { ProcessCluster } from '../processes/process-cluster.js';
import { patienceMs } from '../receipts.js';
import type { BenchOptions, OnProgress, RealFigures } from '../types.js';
import type { Clients } from './clients.js';
import type { MemberCalls } from './member.js';
import { RunRecord } from './record.js';
import { cpuShare, cpuWarning, shareOfTime, sharedNowMs, spansOf, takeUsage } from './usage.js';
import { WarmUp } from './warm-up.js';

const FIRST_COMMIT_WITHIN_MS = 120_000;
/** A plan for fast links lasts a second, in which one collection of garbage or one slow sync would show. */
const LEAST_DEFAULT_DURATION_MS = 10_000;
const POLL_MS = 250;
/** Between two looks at a warm-up, each of which costs the members CPU: this share of its time so far. */
const JUDGE_EVERY = { share: 0.05, leastMs: 1000 };

/** Takes a committee that has started through its warm-up, the measuring and the wait for the last receipts. */
export async function observe(
  cluster: ProcessCluster<MemberCalls>,
  clients: Clients,
  options: BenchOptions,
  onProgress: OnProgress,
): Promise<RealFigures> {
  const { workload, offered, topology, given } = options;
  const durationMs = Math.max(options.durationMs, given.duration ? 0 : LEAST_DEFAULT_DURATION_MS);
  const record = new RunRecord(cluster);
  await record.update();
  if (workload) clients.start(workload, options.seed, () => record.latest.leader);
  const deadlineMs = sharedNowMs() + FIRST_COMMIT_WITHIN_MS;
  while (sharedNowMs() < deadlineMs && record.blocks === 0) await sleep(POLL_MS).then(() => record.update());

  const startMs = sharedNowMs();
  let { warmupMs } = options;
  const waitUntil = async (endMs: number, done?: () => boolean): Promise<void> => {
    for (let nowMs = sharedNowMs(); nowMs < endMs && !done?.(); nowMs = sharedNowMs()) {
      onProgress(Math.min(1, (nowMs - startMs) / (warmupMs + durationMs)));
      await sleep(Math.min(POLL_MS, endMs - nowMs));
      // Answering costs the members CPU, so they are asked only if the clients have to follow the leader.
      if (workload?.origins === 'leader') await record.update();
    }
  };
  const coldUsage = await cluster.ask('usage');
  await waitUntil(startMs + warmupMs);
  const warmUp = given.warmup
    ? undefined
    : new WarmUp(startMs, warmupMs, offered && offered * slowestLinkBitsPerSecond(topology));
  while (warmUp) {
    const nowMs = sharedNowMs();
    await record.update();
    const share = cpuShare(spansOf(coldUsage, await cluster.ask('usage')));
    const { blocks, payloadBitsPerSecond } = record;
    warmupMs = Math.round(sharedNowMs() - startMs);
    if (warmUp.isOver({ nowMs, blocks, cpuShare: share, payloadBitsPerSecond })) break;
    await waitUntil(sharedNowMs() + Math.max(JUDGE_EVERY.leastMs, JUDGE_EVERY.share * warmupMs));
  }

  const [before, ownBefore] = [await cluster.ask('usage'), takeUsage()];
  const fromMs = sharedNowMs();
  await waitUntil(fromMs + durationMs);
  const window = { fromMs, toMs: sharedNowMs() };
  const [after, ownAfter] = [await cluster.ask('usage'), takeUsage()];
  const { calls } = clients;
  const awaited = options.load === 'even' ? callsWithin(calls, window) : [];
  await waitUntil(window.toMs + patienceMs(calls, window, options), () => awaited.every(isAnswered));
  await record.update();

  const spans = spansOf(before, after);
  const cpuMs = new Map(
    [...spans].map(([member, span]) => [member, shareOfTime(span, 'cpuMs') * (window.toMs - fromMs)]),
  );
  const figures = measure({ ...window, trace: record.trace, cpuMs, calls }, options);
  const warnings = [
    ...figures.warnings,
    ...(warmUp?.warnings(figures.payloadBitsPerSecond) ?? []),
    ...cpuWarning(spans, availableParallelism(), workload && [ownBefore, ownAfter]),
    ...record.warnings(window),
  ];
  if (topology.jitterMs > 0) warnings.push("Real links are shaped without the topology's jitter.");
  const peakMemoryBytes = Math.max(...[...after.values()].map((usage) => usage.peakMemoryBytes));
  return { ...figures, peakMemoryBytes, warnings, warmupMs, durationMs };
}
