/** Serves an `Api` on sockets and ports; beyond loopback only with mutual TLS. The client's half is here too. */
export * from './listen.js';
export { RenewedCredentials } from './credentials/renewed-credentials.js';
export { ApiServer } from './server.js';
