/** From a scenario's file to the outcome of its run under load and timed faults. It needs all other parts. */
export * from './file.js';
export type * from './outcome.js';
export * from './run.js';
export type * from './scenario.js';
export type { Selector } from './selector.js';
