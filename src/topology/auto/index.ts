/**
 * Searches for the shape and the trees that the cost model rates best. It needs only a placement: the search is
 * seeded and counts its steps, so every machine finds the same plan.
 */
export * from './auto-plan.js';
