/**
 * Runs the overlay and HotStuff, unchanged, on virtual time, links, cores and disks. A seed replays a run
 * exactly, on any machine and under any load. docs/simulator.md describes the model.
 */
export * from './cluster/index.js';
export * from './machine/index.js';
export * from './measuring/index.js';
export * from './misbehaviours/index.js';
