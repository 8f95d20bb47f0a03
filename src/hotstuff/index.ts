/**
 * A replicated log: HotStuff with a deep pipeline, on the overlay's public interface alone. With faulty members
 * that are no blocking set, no two correct members commit different blocks at a height; and once the network is
 * stable, a transaction that a correct member has accepted commits exactly once. rules.ts holds the safety rules.
 */
export { decodeHeader } from './block.js';
export { startHotStuff } from './hotstuff.js';
export { LOG_LIMITS } from './limits.js';
export type { BlockHeader } from './messages.js';
export { verifyLogProof } from './proof.js';
export type { Rules } from './rules.js';
export type * from './types.js';
