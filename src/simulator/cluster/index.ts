/**
 * A committee of machines that run the overlay, or HotStuff on it. The same init and calls give the same run. It
 * needs a topology, or the few numbers of a uniform one.
 */
export * from './chain.js';
export * from './hotstuff-cluster.js';
export { OverlayCluster, type OverlayClusterInit } from './overlay-cluster.js';
export * from './simulation.js';
