/** What a leader puts into its blocks, and when. Voters check all of it, so a mistake here costs a view at most. */
export { Closings } from './closings.js';
export { Proposer } from './proposer.js';
export * from './shortcut.js';
