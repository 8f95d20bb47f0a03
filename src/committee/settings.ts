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
  /** `counted`: a vote may stand in a certificate several times. `plain`: each stands there once. */
  readonly certificates: 'counted' | 'plain';
  /** `to-leader`: a batch travels in its block. `broadcast`: its origin sends it to all, and the block names it. */
  readonly batches: 'to-leader' | 'broadcast';
}

export const MAX_BLOCK_BYTES = 1 << 20;
export const MAX_TERM_BLOCKS = 2 ** 31 - 1;

export const DEFAULT_SETTINGS: Settings = {
  commitRule: 'three-chain',
  termBlocks: 0,
  reshuffle: false,
  blockBytes: 256_000,
  signing: 'tawa',
  certificates: 'counted',
  batches: 'to-leader',
};

/** Release 0.1.0 refuses these, so they are written, and hashed, only where they differ from their defaults. */
const LATER_SETTINGS = ['certificates', 'batches'] as const;

export type WrittenSettings = Omit<Settings, (typeof LATER_SETTINGS)[number]> & Partial<Settings>;

export function settingsToWrite(settings: Settings): WrittenSettings {
  const written: { -readonly [Name in keyof WrittenSettings]: WrittenSettings[Name] } = { ...settings };
  for (const name of LATER_SETTINGS) if (settings[name] === DEFAULT_SETTINGS[name]) delete written[name];
  return written;
}
