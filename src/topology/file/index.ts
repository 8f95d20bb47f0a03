/**
 * Reads and writes topology files and their tables; a refusal names the file, the line and the fix. It opens no
 * file itself, and needs a `ReadRelative` for those that a topology names.
 */
export * from './format.js';
export { type ReadRelative } from './load-table.js';
export { parseRoundTripMs } from './numbers.js';
export * from './parse.js';
