/** What travels between members, how it is signed and checked, and every limit. It keeps no state. */
export * from './evidence.js';
export * from './header.js';
export { LIMITS } from './limits.js';
export { MerkleTree, verifyLeaf } from './merkle.js';
export * from './messages.js';
