/**
 * What is wrong with a running member, as one `Diagnosis` for its log, status, metrics and page. It changes nothing
 * in the protocol. Whatever peers do, it makes a bounded number of dials a second and of log lines a minute.
 */
export { REACH_CODES, reachProblemsOf } from './problems.js';
export { Watch } from './watch.js';
export { listed, namesOf } from './words.js';
