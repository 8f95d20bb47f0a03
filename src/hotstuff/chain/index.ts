/** What blocks, batches and messages are, how they lie on disk, and every limit. It decides nothing. */
export { Archive } from './archive.js';
export * from './batches.js';
export * from './block.js';
export * from './ledger.js';
export * from './limits.js';
export * from './messages.js';
export * from './records.js';
export * from './reliability.js';
