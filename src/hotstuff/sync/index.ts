/**
 * Gets a member the blocks that it lacks, and serves those that others lack. Nothing that a peer says is trusted:
 * blocks enter the tree only through safety/, so a liar costs time alone.
 */
export { BlockSync } from './block-sync.js';
export { Gossip } from './gossip.js';
export { Intake } from './intake.js';
export { LogSync } from './log-sync.js';
export { Requests } from './requests.js';
export { Server } from './server.js';
export { Sources } from './sources.js';
