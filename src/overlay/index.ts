/**
 * Spreads a leader's payloads and collects the votes on them over trees. Once the network is stable and the
 * leader and the collector are correct, every correct member delivers each payload, and the closing
 * certificate holds every correct member's vote, whatever the relays do. It knows nothing of consensus.
 */
export { LIMITS, verifyEvidence } from './frames/index.js';
export { createOverlay } from './overlay.js';
export type * from './types.js';
