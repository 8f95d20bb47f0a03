/** What the commands share: flags, help, output, exit statuses, and the way to a running node. */
export * from './connection.js';
export * from './log-output.js';
export * from './options.js';
export * from './output.js';
