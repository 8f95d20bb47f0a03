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

/** Measured with blst, libp2p, LevelDB and the WebAssembly Reed-Solomon coder on Node 20. */
export const MEASURED_COSTS: Costs = {
  blsSign: 0.333,
  blsVerify: 1,
  blsRead: 0.029,
  blsGroupCheck: 0.055,
  blsAddKey: 0.224 / 400,
  blsAddSignature: 0.527 / 400,
  nodeSign: 0.029,
  nodeVerify: 0.079,
  hashPerByte: 0.61 / 1e6,
  codePerByte: 0.58 / 1e6,
  round: 0,
  frame: 0.035,
  framePerByte: 3.75 / 1e6,
  diskCall: 0.03,
  diskSync: 0.25,
  diskSyncPerByte: 1000 / 170e6,
};
