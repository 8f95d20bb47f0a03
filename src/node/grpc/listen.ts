import { chmodSync, lstatSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { ServerCredentials } from '@grpc/grpc-js';
import { TawaError } from '../../runtime/index.js';
import { type Endpoint, formatEndpoint, isLoopback, type TlsFiles, usableSocketPath } from '../home/index.js';
import { RenewedCredentials } from './credentials/renewed-credentials.js';
import type { ApiServer } from './server.js';

/** Returns the path that it used, which differs from a given one that is too long. */
export async function listenOnSocket(server: ApiServer, given: string): Promise<string> {
  const path = usableSocketPath(given);
  await removeIfStale(path);
  await server.bind(`unix:${path}`).catch((error: Error) => Promise.reject(cannotListen(path, error)));
  // Whoever may write to the socket may vote in this member's name.
  chmodSync(path, 0o660);
  return path;
}

/** Returns the address that it used. */
export async function listenOnPort(
  server: ApiServer,
  endpoint: Endpoint,
  credentials: ServerCredentials,
): Promise<string> {
  const address = formatEndpoint(endpoint);
  const port = await server
    .bind(address, credentials)
    .catch((error: Error) => Promise.reject(cannotListen(address, error)));
  return formatEndpoint({ ...endpoint, port });
}

export function credentialsFor(endpoint: Endpoint, tls: TlsFiles | undefined): ServerCredentials {
  if (tls) return new RenewedCredentials(tls);
  if (isLoopback(endpoint.host)) return ServerCredentials.createInsecure();
  throw new TawaError(
    'invalid',
    `the API address ${formatEndpoint(endpoint)} is beyond loopback, which needs mutual TLS: set tls (certificate, key and authority) in node.yaml`,
  );
}

/** A node that was killed leaves its socket behind. */
async function removeIfStale(path: string): Promise<void> {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isSocket())
    throw new TawaError('invalid', `cannot serve the API at ${path}: a file of that name exists`);
  const refused = await new Promise<boolean>((resolve) => {
    const probe = connect(path, () => {
      probe.destroy();
      resolve(false);
    });
    probe.on('error', (error: NodeJS.ErrnoException) => resolve(error.code === 'ECONNREFUSED'));
  });
  if (!refused)
    throw new TawaError('precondition', `cannot serve the API at ${path}: another process listens there`);
  rmSync(path);
}

function cannotListen(address: string, { message }: Error): TawaError {
  const cause = message.includes('EADDRINUSE')
    ? 'the port is already in use'
    : (/listen (E[^\]]*)/.exec(message)?.[1] ?? message);
  return new TawaError('precondition', `cannot serve the API at ${address}: ${cause}`);
}
