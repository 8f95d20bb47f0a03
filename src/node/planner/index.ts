/** Plans epochs on a thread of their own, so that a node keeps serving meanwhile. */
export * from './planner.js';
