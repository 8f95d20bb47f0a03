/**
 * `Storage` on LevelDB and plain files. A write that has resolved survives a power failure; a store that has lost one
 * refuses to open; a damaged value is never returned; and only one process holds a store at a time.
 */
export { syncDirectory, syncFile } from './files.js';
export { openStore } from './open.js';
export type { Store } from './store.js';
