/**
 * The other members, as this one reaches them and as it has found them. What it learns steers only its own waits and
 * fallback paths.
 */
export { cousinsOf, helpersOf } from './helpers.js';
export { Neighbours, type Route } from './neighbours.js';
export { type MemberPorts, Peers } from './peers.js';
