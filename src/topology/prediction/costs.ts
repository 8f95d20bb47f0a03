/** What the cost model charges, in whole microseconds and bytes. They decide trees, so they never change. */
export const COSTS = {
  /** CPU, on each side of a frame. */
  frame: 35,
  framePerMegabyte: 3750,
  hashPerMegabyte: 610,
  /** For each piece beyond the needed ones. */
  codePerMegabyte: 580,
  signHeader: 29,
  verifyHeader: 79,
  signVote: 333,
  verifySum: 1055,
  addSignature: 30,
  /** What a frame with a piece of a payload carries beside it. */
  headerBytes: 220,
  /** Each level of the hash tree over the pieces adds this. */
  hashBytes: 32,
  voteBytes: 190,
} as const;

/** A payload descends a tree in pieces of at most this size, so that a relay can forward before it has all. */
export const PIECE_BYTES = 48 << 10;
/** The most rounds, and payload bytes, that a leader has in flight. */
export const PIPELINE = { depth: 48, bytes: 8 << 20 } as const;

export function perMegabyte(cost: number, bytes: number): number {
  return Math.round((cost * bytes) / 1e6);
}

export function frameCpu(bytes: number): number {
  return COSTS.frame + perMegabyte(COSTS.framePerMegabyte, bytes);
}

export function sendingTime(bytes: number, bitsPerSecond: number): number {
  return Math.round((bytes * 8e6) / bitsPerSecond);
}

/** The size of each frame that carries `pieceBytes` of a payload that travels in `pieces` pieces. */
export function frameBytesOf(pieceBytes: number, pieces: number): number {
  return pieceBytes + COSTS.headerBytes + COSTS.hashBytes * (32 - Math.clz32(pieces - 1));
}

/** How a payload is cut up for one tree. */
export function piecesOf(payloadBytes: number): { count: number; frameBytes: number } {
  const count = Math.max(1, Math.ceil(payloadBytes / PIECE_BYTES));
  return { count, frameBytes: frameBytesOf(Math.ceil(payloadBytes / count), count) };
}
