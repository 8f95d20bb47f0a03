/**
 * Named batches that a member lacks: it asks for them, others supply them within a ration, and one that a blocking set
 * lacks goes down the tree. It needs the outlines that name them.
 */
export { Fetcher } from './fetcher.js';
export { Shortages } from './shortages.js';
export { Supply } from './supply.js';
