/**
 * Builds trees and stripes by the named heuristics, within every fanout and role, and adapts them to a view. It
 * needs a placement whose topology has passed `findObstacle`.
 */
export * from './adapt.js';
export * from './arrange.js';
export * from './bin.js';
export * from './limits.js';
export * from './plan.js';
export * from './recipe-plan.js';
export { occupied } from './seating.js';
export * from './stripes.js';
export * from './style.js';
