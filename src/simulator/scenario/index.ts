/** A committee under full load and timed faults: the file that describes it, the run, and what it showed. */
export * from './file.js';
export type * from './outcome.js';
export * from './run.js';
export type * from './scenario.js';
