/** Gathers the members' approvals of the next epoch, until a quorum's can go into a block. */
export { Approvals } from './approvals.js';
