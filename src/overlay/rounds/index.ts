/**
 * Which views and sequences are open, and the way of a proposal or a frame into them. A payload is delivered at most
 * once, only on its leader's signature, and what a peer can open here has a bound.
 */
export { OpenRounds } from './open-rounds.js';
export { type Awaited, Parking } from './parking.js';
export { Publisher } from './publisher.js';
export { Receiver } from './receiver.js';
export { ViewFollowing } from './view-following.js';
