/**
 * The cost model: how long a round over a given tree takes, and which resource bounds the throughput. It needs a
 * placement, and counts in whole microseconds so that every machine ranks trees alike.
 */
export * from './any-leader.js';
export * from './costs.js';
export * from './forecast.js';
export * from './predict.js';
export * from './waits.js';
