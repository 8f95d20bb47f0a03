/**
 * A replicated log: HotStuff with a deep pipeline, on the overlay's public interface alone. With faulty members
 * that are no blocking set, no two correct members commit different blocks at a height; and once the network is
 * stable, a transaction that a correct member has accepted commits exactly once. safety/ holds the rules.
 */
export { type BlockHeader, decodeHeader, LOG_LIMITS } from './chain/index.js';
export { readLatestEpoch, startHotStuff } from './hotstuff.js';
export type { HotStuffInit } from './init.js';
export { checkSuccession, type Rules, verifyLogProof } from './safety/index.js';
export type * from './types.js';
