/**
 * What protocol code may ask of the world: time, a network, a disk, randomness and a log. The node supplies
 * real ones and the simulator virtual ones, so the same code runs on both and a seed replays a run exactly.
 */
export * from './bans.js';
export * from './budget.js';
export * from './bytes.js';
export * from './deferred.js';
export * from './delay-estimate.js';
export * from './errors.js';
export * from './interfaces.js';
export * from './listeners.js';
export * from './memory.js';
export * from './random.js';
export * from './scope.js';
export * from './token-bucket.js';
