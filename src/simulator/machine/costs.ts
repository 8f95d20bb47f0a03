import { COSTS } from '../../topology/index.js';

/** What a member's work costs, in milliseconds of one core unless the name says otherwise. */
export interface Costs {
  readonly blsSign: number;
  /** Two pairings and hashing to the curve. */
  readonly blsVerify: number;
  /** Decompressing one signature. */
  readonly blsRead: number;
  readonly blsGroupCheck: number;
  readonly blsAddKey: number;
  readonly blsAddSignature: number;
  readonly nodeSign: number;
  readonly nodeVerify: number;
  readonly hashPerByte: number;
  /** For each byte of payload and each piece beyond the needed ones, to encode or to decode. */
  readonly codePerByte: number;
  /** A member's own logic for one round, with its runtime's compiler and collector. It is charged with the vote. */
  readonly round: number;
  /** On each side: encryption, multiplexing and the socket. */
  readonly frame: number;
  readonly framePerByte: number;
  /** For each read or write. */
  readonly diskCall: number;
  /** Waiting, not CPU. Writes that arrive during one sync share the next. */
  readonly diskSync: number;
  readonly diskSyncPerByte: number;
}

/** As bench/costs.ts measured them on AMD EPYC cores and Node 20. */
export const MEASURED_COSTS: Costs = {
  blsSign: 0.751,
  blsVerify: 2.17,
  blsRead: 0.057,
  blsGroupCheck: 0.098,
  blsAddKey: 1.19 / 1000,
  blsAddSignature: 2.75 / 1000,
  nodeSign: 0.072,
  nodeVerify: 0.206,
  hashPerByte: 0.777 / 1e6,
  codePerByte: 2.5 / 1e6,
  round: 2.16,
  frame: 0.105,
  framePerByte: 7.7 / 1e6,
  diskCall: 0.14,
  diskSync: 0.25,
  diskSyncPerByte: 1000 / 170e6,
};

/** Members as fast as the planner takes them to be, for checking its model. */
export const PLANNED_COSTS: Costs = {
  ...MEASURED_COSTS,
  blsSign: COSTS.signVote / 1e3,
  blsVerify: COSTS.verifySum / 1e3,
  blsRead: 0,
  blsGroupCheck: 0,
  blsAddKey: 0,
  blsAddSignature: COSTS.addSignature / 1e3,
  nodeSign: COSTS.signHeader / 1e3,
  nodeVerify: COSTS.verifyHeader / 1e3,
  hashPerByte: COSTS.hashPerMegabyte / 1e9,
  codePerByte: COSTS.codePerMegabyte / 1e9,
  round: 0,
  frame: COSTS.frame / 1e3,
  framePerByte: COSTS.framePerMegabyte / 1e9,
};
