/**
 * `Transport` on libp2p, and the real clock. Only admitted peers get in, connections come back by themselves,
 * control frames overtake payloads, and no peer can make a queue or a buffer grow past its bound.
 */
import './polyfill.js';

export type { Outage, PeerStatistics } from './link.js';
export { createNode, type NodeInit } from './node.js';
export type { Shaping } from './shaper.js';
export { systemClock, systemRandom } from './system.js';
export { type Contact, Libp2pTransport, type TransportComponents, type TransportInit } from './transport.js';
