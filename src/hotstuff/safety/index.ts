/**
 * The rules and checks that keep the log from forking. It uses no timer and sends nothing. Blocks and certificates
 * enter the tree only as `Checked` values, which are made here alone. docs/architecture.md lists what it relies on.
 *
 * Read rules.ts, then voter.ts and block-tree.ts, which apply the rules. verifier.ts, validator.ts, signatures.ts and
 * header.ts say what is valid; proof.ts and snapshot.ts, what convinces a member that is behind; stored-state.ts and
 * recovery.ts, how the state returns after a restart or a lost disk. docs/protocol.md has the argument.
 */
export { BlockTree, type Node } from './block-tree.js';
export type { Checked } from './checked.js';
export { buildBlock } from './header.js';
export { type Proven, verifyCommitProof, verifyLogProof } from './proof.js';
export { Recovery } from './recovery.js';
export { compareRank, type Rules } from './rules.js';
export { type CheckedSnapshot, checkSnapshot } from './snapshot.js';
export * from './stored-state.js';
export * from './validator.js';
export { type Tally, Verifier } from './verifier.js';
export { Voter } from './voter.js';
