/** Who the members of an epoch are, what they have agreed on, and which sets of them are a quorum. */
export * from './address.js';
export * from './committee.js';
export {
  type CommitteeDocument,
  committeeFromDocument,
  committeeToDocument,
  type MemberDocument,
} from './document.js';
export { parseName, parseWeight } from './fields.js';
export * from './file.js';
export type { Formula, Term } from './formula.js';
export * from './safety/index.js';
export * from './settings.js';
export * from './signer-set.js';
export * from './threshold.js';
