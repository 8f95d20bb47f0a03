/** The overlay's API. Whatever its host asks, and however often it restarts, the member signs no rival. */
export { Sidecar, type SidecarInit } from './sidecar.js';
