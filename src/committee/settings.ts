/** What every member of an epoch must agree on, beside the members and the topology. */
export interface Settings {
  readonly commitRule: 'three-chain' | 'two-chain';
  /** How many blocks a leader proposes before it hands over; 0 keeps a leader until it fails. */
  readonly termBlocks: number;
  /** Whether each view's tree is shuffled with a seed that the leaders' signatures produce. */
  readonly reshuffle: boolean;
  /** The most transaction bytes in a block, and so the size of the largest transaction. */
  readonly blockBytes: number;
  /** `tawa`: a vote signs its chain, round and digest. `host`: hosts keep the keys and sign bare digests. */
  readonly signing: 'tawa' | 'host';
}

export const MAX_BLOCK_BYTES = 1 << 20;

export const DEFAULT_SETTINGS: Settings = {
  commitRule: 'three-chain',
  termBlocks: 0,
  reshuffle: false,
  blockBytes: 256_000,
  signing: 'tawa',
};
