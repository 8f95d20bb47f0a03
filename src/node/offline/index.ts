/** What the package offers with no node running. */
export { readEpochFiles } from './read-epoch-files.js';
export * from './rewards.js';
export { verifyCertificate } from './verify-certificate.js';
