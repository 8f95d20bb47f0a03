/**
 * Who leads, and when a leader is replaced. Once the network is stable, correct members meet in a view with a correct
 * leader for long enough to commit. A wrong timer here can stall the log, but not fork it.
 */
export { Handovers } from './handovers.js';
export { collectorOf, roundPlanOf, successorOf, viewPlanOf } from './leaders.js';
export { NewViews } from './new-views.js';
export { Pacemaker } from './pacemaker.js';
export { Views } from './views.js';
