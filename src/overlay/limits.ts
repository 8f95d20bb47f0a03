/** Every bound of the overlay. docs/security.md says what happens past each. */
export const LIMITS = {
  payloadBytes: 4 << 20,
  directBytes: { control: (1 << 20) - 64, payload: (6 << 20) - 64 },
  phases: 16,
  seedBytes: 32,

  /** Sequences that the leader or the host has started, and the payload bytes kept to answer fetches. */
  openSequences: 256,
  keptPayloadBytes: 32 << 20,
  sequenceLifeMs: 120_000,
  /** Sequences that one peer alone has spoken of, and the checks per second that they may cost. */
  rumouredSequences: 32,
  rumourChecksPerSecond: 20,

  /** Earlier views stay open for late votes and fetches. */
  openViews: 256,
  viewLifeMs: 30_000,
  /** Frames for a view or an epoch that has not begun here: from one peer, and from all. */
  parkedFrames: 256,
  parkedBytes: 16 << 20,

  pipelineDepth: 48,
  pipelineBytes: 8 << 20,
  waitingProposals: 64,

  /** In one round, from one peer. */
  reports: 16,
  digests: 4,
  /** Members named in a second chance as having the payload. */
  holders: 3,
  /** Relays add only disjoint parts, so this holds at every level, and a collector's merge cannot overflow. */
  partMultiplicity: 1024,
  /** How long a peer that sent a provably bad signature or piece is ignored. */
  banMs: 30_000,

  fetchBytesPerSecond: 8 << 20,
  /** No measured wait grows beyond this. */
  waitMs: 60_000,
} as const;
