/**
 * Load for a run, and the figures and verdicts that its commits give. It needs only plain records of them, and
 * a committee that takes calls, so runs of real processes use it too.
 */
export * from './calls.js';
export * from './checkers.js';
export * from './generator.js';
export * from './limit.js';
export * from './load.js';
export * from './pace.js';
export * from './statistics.js';
export * from './trace.js';
export * from './workload.js';
