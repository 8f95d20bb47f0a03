/**
 * Takes a transaction from `submit` to a block: onto the disk, into a signed batch, and to the leader's mempool. What
 * a member has accepted commits exactly once, and a leader that leaves it out is replaced.
 */
export { chainOf, type Copies, Forwarder, type OwnBatches } from './forwarder.js';
export { Mempool, type Naming, type Pooled } from './mempool.js';
export { Outbox } from './outbox.js';
export { type Pace, unpaced } from './pace.js';
