import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import { type AddressInfo, isIP, isIPv6 } from 'node:net';
import { type Logger, TawaError } from '../../runtime/index.js';

const MAX_CONNECTIONS = 128;
const REQUEST_TIMEOUT_MS = 10_000;

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
  allow: 'GET, HEAD',
};

const LISTEN_FAILURES: Record<string, string> = {
  EADDRINUSE: 'the port is in use',
  EADDRNOTAVAIL: 'this machine has no such address',
  EACCES: 'this user may not open that port',
};

export interface Reply {
  readonly status?: number;
  /** Plain text by default. */
  readonly type?: string;
  readonly body: string;
}

export type Routes = Readonly<Record<`/${string}`, () => Reply | Promise<Reply>>>;

export interface Server {
  readonly url: string;
  close(): Promise<void>;
}

/** A read-only HTTP server. */
export async function serve(
  listen: { readonly host: string; readonly port: number },
  logger: Logger,
  routes: Routes,
): Promise<Server> {
  const timeouts = { requestTimeout: REQUEST_TIMEOUT_MS, headersTimeout: REQUEST_TIMEOUT_MS };
  const server = createServer(timeouts, async (request, response) => {
    const reply = await answer(request, routes).catch((error: unknown): Reply => {
      logger.warn({ error: String(error) }, 'an HTTP request failed');
      return { status: 500, body: "failed: see the node's log\n" };
    });
    const type = `${reply.type ?? 'text/plain'}; charset=utf-8`;
    response.writeHead(reply.status ?? 200, { ...HEADERS, 'content-type': type }).end(reply.body);
  });
  server.maxConnections = MAX_CONNECTIONS;

  try {
    await once(server.listen(listen), 'listening');
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    const reason = LISTEN_FAILURES[code] ?? message;
    const where = authority(listen.host, listen.port);
    throw new TawaError('unavailable', `cannot serve HTTP on ${where}: ${reason}`, { cause });
  }
  server.on('error', (error) => logger.warn({ error: String(error) }, 'an HTTP connection failed'));

  const { address, port } = server.address() as AddressInfo;
  const reachable = { '0.0.0.0': '127.0.0.1', '::': '127.0.0.1' }[address] ?? address;
  return {
    url: `http://${authority(reachable, port)}/`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

async function answer(request: IncomingMessage, routes: Routes): Promise<Reply> {
  if (isRebound(request)) {
    return { status: 403, body: 'over loopback, address this node as localhost or by its IP address\n' };
  }
  const path = request.url?.split('?', 1)[0] ?? '';
  const route = Object.hasOwn(routes, path) ? routes[path as keyof Routes] : undefined;
  if (!route) return { status: 404, body: 'not found: try /, /metrics, /healthz or /readyz\n' };
  if (request.method !== 'GET' && request.method !== 'HEAD') return { status: 405, body: 'use GET\n' };
  return route();
}

/**
 * A web site can point its own name at 127.0.0.1, and so read from a visitor's loopback ports. Such a request
 * still carries that name, whereas nobody can repoint `localhost` or an IP address.
 */
function isRebound({ socket, headers }: IncomingMessage): boolean {
  const overLoopback = /^(::1$|(::ffff:)?127\.)/.test(socket.localAddress ?? '::1');
  if (!overLoopback || headers.host === undefined) return false;
  const name = headers.host.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1');
  return name.toLowerCase() !== 'localhost' && isIP(name) === 0;
}

function authority(host: string, port: number): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`;
}
