import { type Epoch, plannedView } from '../../topology/index.js';
import { MEASURED_COSTS } from '../machine/index.js';
import { limitBitsPerSecond } from './limit.js';

/** A rough forecast of a committee under full load, from which a run takes its length and the size of its load. */
export interface Pace {
  /** What the busiest link or core allows. */
  readonly bitsPerSecond: number;
  /** How long a block occupies that link or core. */
  readonly blockMs: number;
  readonly roundMs: number;
  /** Between two batches that one origin broadcasts; 0 where batches travel in blocks. */
  readonly batchMs: number;
}

/** Each member checks every origin's signature, so a large committee sends fewer batches. */
const BATCH_MS = { forEachMember: 5, least: 500, most: 2000 };
/** A block that only names its batches, with its header and certificates. */
const NAMING_BLOCK_BYTES = 8000;

/** `origins` is how many members take transactions from clients, and 0 if they arise at the leader. */
export function estimatePace(epoch: Epoch, origins: number): Pace {
  const { committee, schedule, topology } = epoch;
  const tree = schedule.treeFor(plannedView(schedule, 0));
  const { blockBytes, batches } = committee.settings;
  const { frame, framePerByte, hashPerByte, blsVerify } = MEASURED_COSTS;
  const copies = schedule.shape === 'striped' ? 2 : tree.childrenOf(tree.root).length;
  const rttMs = topology.rttMs.reduce((most, row) => Math.max(most, ...row), 0) + 2 * topology.jitterMs;
  const up = Math.max(1, tree.heightOf(tree.root));
  const down = schedule.shape === 'striped' ? up + 1 : up;
  const shapeLimit = limitBitsPerSecond(epoch);
  const paceOf = (bytes: number): Pace => {
    const cpuMs = 3 * blsVerify + copies * (3 * frame + bytes * framePerByte);
    const blockMs = Math.max(cpuMs, (bytes * 8000) / shapeLimit);
    const roundMs = ((up + down) * rttMs) / 2 + down * blockMs;
    return { bitsPerSecond: (bytes * 8000) / blockMs, blockMs, roundMs, batchMs: 0 };
  };
  const whole = paceOf(blockBytes);
  if (batches !== 'broadcast' || origins === 0) return whole;

  const limit = limitBitsPerSecond(epoch, origins);
  const isMostlyNamed = limit >= Math.min(2 * shapeLimit, limitBitsPerSecond(epoch, committee.size));
  return {
    ...(isMostlyNamed ? paceOf(Math.min(blockBytes, NAMING_BLOCK_BYTES)) : whole),
    bitsPerSecond: Math.min(limit, 8000 / (2 * (framePerByte + hashPerByte))),
    batchMs: Math.min(BATCH_MS.most, Math.max(BATCH_MS.least, committee.size * BATCH_MS.forEachMember)),
  };
}
