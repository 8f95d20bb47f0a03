/**
 * Brings a payload to a member: down the tree, in stripes, or from peers if the tree fails. Every piece is checked
 * against the signed header before it is passed on, so correct members deliver the same payload or none.
 */
export { Feeding } from './feeding.js';
export { Fetcher } from './fetcher.js';
export { cutPayload, recipientsOf } from './pieces.js';
export type { DisseminationPorts } from './ports.js';
export { Reassembly } from './reassembly.js';
