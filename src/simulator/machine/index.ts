/**
 * One computer: the runtime's interfaces on a virtual core, disk and link, at measured costs. A crash ends all
 * that its life began. It needs a `World`, and knows nothing of the protocol.
 */
export * from './costs.js';
export { wireBytes } from './link.js';
export * from './machine.js';
export * from './network.js';
export * from './pure-work.js';
export * as standIn from './signatures.js';
