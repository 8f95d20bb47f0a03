/** Trees and their order. Everything here is a pure function of the committee, the topology and the view. */
export * from './schedule.js';
export * from './tree.js';
