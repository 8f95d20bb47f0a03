/** What hosts see, as plain data, and the checks of what they pass in. gRPC and the embedding both serve it. */
export * from './certificates.js';
export * from './checks.js';
export * from './documents.js';
export * from './epoch-files.js';
export * from './epochs.js';
export * from './records.js';
export type * from './types.js';
export * from './waiting.js';
