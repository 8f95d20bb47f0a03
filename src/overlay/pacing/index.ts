/**
 * When things may leave and how long they are waited for: the leader's pipeline, replies to peers, and the bounds on
 * measured waits. None of it changes what is sent.
 */
export * from './deadlines.js';
export { type Outcome, Pacer } from './pacer.js';
export { Replies } from './replies.js';
export { type Role, UplinkShare } from './uplink-share.js';
