import { present } from '../../runtime/index.js';
import { greatest, sortedBy } from '../collections/index.js';
import type { Placement, Stripes, Tree } from '../model/index.js';
import { COSTS, frameBytesOf, frameCpu, PIPELINE, perMegabyte, piecesOf, sendingTime } from './costs.js';

export interface Bottleneck {
  readonly resource: 'uplink' | 'downlink' | 'connection' | 'cpu' | 'pipeline';
  readonly member: number;
}

/** In whole microseconds, on an idle network with every member correct. */
export interface Prediction {
  /** From the leader's call to its first certificate. */
  readonly quorum: number;
  /** The children of the root whose reports make that certificate. */
  readonly reports: readonly number[];
  /** Until the leader holds every vote. */
  readonly everyone: number;
  /** Between payloads, with a full pipeline. */
  readonly period: number;
  readonly bottleneck: Bottleneck;
}

/** Frames of one size that descend one tree. */
interface Stream {
  readonly tree: Tree;
  readonly count: number;
  readonly frameBytes: number;
}

/** The cost model: one round over `tree`, whose payload descends the stripes if there are any. */
export function predict(placement: Placement, tree: Tree, stripes?: Stripes): Prediction {
  const { payloadBytes } = placement.topology;
  const total = stripes?.trees.length ?? 1;
  const needed = stripes?.needed ?? 1;
  const frameBytes = frameBytesOf(Math.ceil(payloadBytes / needed), total);
  const streams: readonly Stream[] = stripes?.trees.map((stripe) => ({
    tree: stripe,
    count: 1,
    frameBytes,
  })) ?? [{ tree, ...piecesOf(payloadBytes) }];
  const hashing = perMegabyte(COSTS.hashPerMegabyte, Math.floor((payloadBytes * total) / needed));
  const coding = perMegabyte(COSTS.codePerMegabyte, payloadBytes * (total - needed));
  const preparing = hashing + coding + COSTS.signHeader;
  const rebuilding = stripes ? hashing + 2 * coding : 0;

  const ready = deliveries(placement, streams, needed, preparing, rebuilding).map(
    (time) => time + COSTS.signVote,
  );
  const arrivals = climb(placement, tree, ready);
  const reached = placement.committee.timeToQuorum(arrivals);
  const reports = tree.childrenOf(tree.root).filter((child) => present(arrivals[child]) <= reached);
  const quorum = reached + COSTS.verifySum + COSTS.addSignature * reports.length;
  const everyone = Math.max(quorum, greatest(arrivals));
  const ownWork = (member: number): number =>
    member === tree.root ? preparing : COSTS.verifyHeader + hashing + rebuilding;
  return { quorum, reports, everyone, ...busiest(placement, tree, streams, ownWork, quorum) };
}

/** The time to a quorum if only round trips count, and each relay waits for its whole subtree. */
export function roundTripsToQuorum(placement: Placement, tree: Tree): number {
  const waits = new Float64Array(tree.size);
  for (const member of tree.levels.slice(1).reverse().flat()) {
    const parent = present(tree.parentOf(member));
    waits[member] = present(waits[member]) + placement.roundTrip(parent, member);
    if (parent !== tree.root) waits[parent] = Math.max(present(waits[parent]), present(waits[member]));
  }
  return placement.committee.timeToQuorum(spreadFromTop(tree, waits));
}

/** Gives each member the time of the root's child above it, whose report carries its vote. */
function spreadFromTop(tree: Tree, times: Float64Array): Float64Array {
  for (const member of tree.levels.slice(2).flat())
    times[member] = present(times[present(tree.parentOf(member))]);
  return times;
}

/** When each member holds enough of the payload, and has passed on its share. */
function deliveries(
  placement: Placement,
  streams: readonly Stream[],
  needed: number,
  start: number,
  rebuilding: number,
): Float64Array {
  const { tree, frameBytes } = present(streams[0]);
  const gap = Math.max(frameCpu(frameBytes), sendingTime(frameBytes, placement.uplinkOf(tree.root)));
  const times = streams.map((stream, at) => descend(placement, stream, start + at * gap));
  if (times.length === 1) return present(times[0]);
  return Float64Array.from(placement.members, (member) => {
    const cpu = frameCpu(frameBytes);
    if (member === tree.root) return start + streams.length * cpu;
    const wire = sendingTime(frameBytes, placement.uplinkOf(member));
    const pieces = streams.map((stream, at) => ({
      time: present(times[at]?.[member]),
      work: cpu * (1 + stream.tree.childrenOf(member).length),
    }));
    // Spare pieces that come before the member votes take their turn on its CPU too.
    let now = 0;
    for (const [at, { time, work }] of sortedBy(pieces, (piece) => piece.time).entries()) {
      if (at < needed) now = Math.max(time, now + Math.max(wire, work));
      else if (time <= now + work && wire < cpu) now += work;
      if (at === needed - 1) now += rebuilding;
    }
    return now;
  });
}

/** A member sends each piece to all its children in turn, as soon as it has the piece. */
function descend(placement: Placement, { tree, count, frameBytes }: Stream, start: number): Float64Array {
  const cpu = frameCpu(frameBytes);
  const checking = cpu + perMegabyte(COSTS.hashPerMegabyte, frameBytes);
  const first = new Float64Array(tree.size).fill(start);
  const last = new Float64Array(tree.size).fill(start);
  for (const parent of tree.levels.flat()) {
    const children = tree.childrenOf(parent);
    if (children.length === 0) continue;
    const wire = sendingTime(frameBytes, placement.uplinkOf(parent));
    const step = Math.max(cpu, wire);
    const cycle = Math.max(
      children.length * wire,
      children.length * cpu + (parent === tree.root ? 0 : checking),
    );
    const firstOut = present(first[parent]) + Math.min(cpu, wire);
    const lastOut = Math.max(firstOut + (count - 1) * cycle, present(last[parent]) + Math.min(cpu, wire));
    children.forEach((child, rank) => {
      const flow = sendingTime(frameBytes, placement.rateBetween(parent, child));
      const way = (rank + 1) * step + (flow - wire) + (placement.roundTrip(parent, child) >> 1) + checking;
      first[child] = firstOut + way + COSTS.verifyHeader;
      last[child] = Math.max(lastOut + way, present(first[child]) + (count - 1) * Math.max(flow, checking));
    });
    last[parent] = Math.max(
      present(first[parent]) + count * children.length * cpu,
      present(last[parent]) + children.length * cpu,
    );
  }
  return last;
}

/** When the root holds each member's vote. A relay checks the sum once all its children have answered. */
function climb(placement: Placement, tree: Tree, ready: Float64Array): Float64Array {
  const cpu = frameCpu(COSTS.voteBytes);
  const times = ready.slice();
  for (const parent of tree.levels.flat().reverse()) {
    const children = tree.childrenOf(parent);
    if (children.length === 0) continue;
    const arrivalOf = (child: number): number =>
      present(times[child]) +
      cpu +
      sendingTime(COSTS.voteBytes, placement.rateBetween(child, parent)) +
      (placement.roundTrip(child, parent) >> 1);
    const step = Math.max(cpu, sendingTime(COSTS.voteBytes, placement.uplinkOf(parent)));
    let now = present(ready[parent]);
    for (const child of sortedBy(children, arrivalOf))
      times[child] = now = Math.max(now + step, arrivalOf(child) + cpu);
    if (parent !== tree.root)
      times[parent] = now + COSTS.verifySum + COSTS.addSignature * (children.length + 1);
  }
  return spreadFromTop(tree, times);
}

/** The resource that one round keeps busy for longest. */
function busiest(
  placement: Placement,
  tree: Tree,
  streams: readonly Stream[],
  ownWork: (member: number) => number,
  quorum: number,
): Pick<Prediction, 'period' | 'bottleneck'> {
  const fitting = Math.floor(PIPELINE.bytes / Math.max(1, placement.topology.payloadBytes));
  let period = Math.ceil(quorum / Math.max(1, Math.min(PIPELINE.depth, fitting)));
  let bottleneck: Bottleneck = { resource: 'pipeline', member: tree.root };
  const consider = (resource: Bottleneck['resource'], member: number, time: number): void => {
    if (time > period) [period, bottleneck] = [time, { resource, member }];
  };
  const { count, frameBytes } = present(streams[0]);
  for (const member of tree.levels.flat()) {
    const isRoot = member === tree.root;
    const votesIn = tree.childrenOf(member).length;
    // A relay also acknowledges each child's vote.
    const votesOut = isRoot ? 0 : 1 + votesIn;
    const piecesIn = isRoot ? 0 : count * streams.length;
    let piecesOut = 0;
    for (const stream of streams) {
      piecesOut += count * stream.tree.childrenOf(member).length;
      const parent = stream.tree.parentOf(member);
      if (parent === undefined) continue;
      const rate = placement.rateBetween(parent, member);
      const isOwnLimit = rate < Math.min(placement.uplinkOf(parent), placement.uplinkOf(member));
      if (isOwnLimit) consider('connection', member, sendingTime(count * frameBytes, rate));
    }
    const link = placement.uplinkOf(member);
    consider('uplink', member, sendingTime(piecesOut * frameBytes + votesOut * COSTS.voteBytes, link));
    consider('downlink', member, sendingTime(piecesIn * frameBytes + votesIn * COSTS.voteBytes, link));
    const frames =
      (piecesIn + piecesOut) * frameCpu(frameBytes) + (votesIn + votesOut) * frameCpu(COSTS.voteBytes);
    // The root checks a sum for the first certificate, and another for the closing one.
    const sums = isRoot ? 2 : Math.min(1, votesIn);
    const summing = sums * (COSTS.verifySum + COSTS.addSignature * (votesIn + 1));
    consider('cpu', member, frames + summing + COSTS.signVote + ownWork(member));
  }
  return { period, bottleneck };
}
