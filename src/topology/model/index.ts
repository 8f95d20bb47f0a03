/**
 * The plain, immutable data of planning: topologies, trees, schedules, and a committee placed in its zones. It
 * needs a committee, and plans nothing itself.
 */
export * from './canonical.js';
export * from './heuristics.js';
export { type NetworkModel, networkOf } from './network.js';
export * from './placement.js';
export * from './schedule.js';
export * from './topology.js';
export * from './tree.js';
