/** Trees and their order. Everything here is a pure function of the committee, the topology and the view. */
export { squareRootFanout } from './crew.js';
export * from './epoch.js';
export * from './heuristics.js';
export { type NetworkModel, networkOf } from './network.js';
export * from './schedule.js';
export * from './topology.js';
export * from './tree.js';
export * from './file/format.js';
export type { ReadRelative } from './file/load-table.js';
export * from './file/parse.js';
export * from './forecast.js';
