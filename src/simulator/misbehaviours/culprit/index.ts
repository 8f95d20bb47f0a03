/** The means to make a member do wrong, with its own keys alone, and to undo that. It needs a cluster. */
export * from './culprit.js';
export * from './forgery.js';
