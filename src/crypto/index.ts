/**
 * Keys, the exact bytes that are signed, and certificates. Protocol code sees only the `Cryptography`
 * interface; this index loads no native code.
 */
export * from './certificate.js';
export * from './cryptography.js';
export * from './statements.js';
export * from './vote-pool.js';
