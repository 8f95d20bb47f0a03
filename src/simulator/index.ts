/**
 * Runs the overlay and HotStuff, unchanged, on virtual time, links, cores and disks. A seed replays a run
 * exactly, on any machine and under any load. docs/simulator.md describes the model.
 */
export * from './chain.js';
export * from './checkers.js';
export * from './costs.js';
export * from './hotstuff-cluster.js';
export type { Hooks, Machine, Ports } from './machine.js';
export { OverlayCluster, type OverlayClusterInit } from './overlay-cluster.js';
export * as standIn from './signatures.js';
export * from './simulation.js';
export { misbehave, MISBEHAVIOUR_NAMES, type MisbehaviourName } from './misbehaviours/index.js';
export { createLoad } from './load.js';
