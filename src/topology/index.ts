/** Trees and their order. Everything here is a pure function of the committee, the topology and the view. */
export { squareRootFanout } from './building/index.js';
export { sum } from './collections/index.js';
export * from './epoch.js';
export * from './file/index.js';
export * from './model/index.js';
export { type AnyLeader, COSTS, type Forecast, forecastAnyLeader, forecaster } from './prediction/index.js';
