/** Who the members of an epoch are, what they have agreed on, and which sets of them are a quorum. */
export * from './committee.js';
export * from './settings.js';
export * from './signer-set.js';
