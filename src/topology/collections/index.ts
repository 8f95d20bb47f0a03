/** Helpers for lists, which settle ties by order, and a small cache. They need nothing. */
export * from './lists.js';
export * from './recent.js';
