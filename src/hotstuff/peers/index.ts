/** Direct messages between replicas, within each peer's rations. */
export { Peers } from './peers.js';
