/** Every bound of the overlay but those of `memoryCaps`. docs/limits.md says what happens past each. */
export const LIMITS = {
  payloadBytes: 4 << 20,
  directBytes: { control: (1 << 20) - 64, payload: (6 << 20) - 64, bulk: (6 << 20) - 64 },
  phases: 16,
  seedBytes: 32,

  /** All that is kept for a peer and is unchecked or not yet begun, here and in the host; and for all peers. */
  peerBytes: 10 << 20,
  allPeersBytes: 64 << 20,

  /** Sequences that the leader or the host has started. */
  openSequences: 256,
  sequenceLifeMs: 120_000,
  /** A round that has its quorum closes when this many later ones are waiting to, however long it meant to wait. */
  closingRounds: 160,
  /** What rounds that only one peer has spoken of may cost. */
  rumourChecksPerSecond: 20,

  /** Earlier views stay open for late votes and fetches. */
  openViews: 256,
  viewLifeMs: 30_000,
  /** Payloads that are still taken from the leader of such a view. */
  lateHeaders: 64,
  /** Frames for a view or an epoch that has not begun here, from one peer. */
  parkedFrames: 256,

  pipelineDepth: 48,
  waitingProposals: 64,

  /** In one round, from one peer. */
  reports: 16,
  digests: 4,
  /** Outcomes and queries for them. */
  sharingFrames: 8,
  /** Different goals that the host waits for in one round. */
  goals: 16,
  /** Members named in a second chance as having the payload. */
  holders: 3,
  /** Relays add only disjoint parts, so this holds at every level, and a collector's merge cannot overflow. */
  partMultiplicity: 1024,
  /** How long a peer that sent something provably bad is ignored, here and by HotStuff. */
  banMs: 30_000,

  /** Replies that one peer may wait for, by number and by size, and for how long. */
  waitingReplies: 128,
  waitingReplyBytes: 4 << 20,
  replyWaitMs: 1000,
  /** A peer gets no further reply while this much has yet to leave for it. */
  unsentReplyBytes: 1 << 20,

  /** No measured wait grows beyond this. */
  waitMs: 60_000,
} as const;
