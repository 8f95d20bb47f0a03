/** A member's folder: its settings, keys and store. It never overwrites keys, nor takes a lost store for a new one. */
export * from './config.js';
export * from './home.js';
export * from './home-store.js';
export * from './socket.js';
