import { existsSync } from 'node:fs';
import { isIPv4 } from 'node:net';
import { dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { parseAddress } from '../../committee/index.js';
import { parseBytes, parsedBy, parseYaml, quote, readText } from '../../input/index.js';
import { checkPayloadMemory, type Peer, TawaError } from '../../runtime/index.js';
import type { Mode } from '../api/index.js';
import { isSocketPath } from './socket.js';

export const MODES: readonly Mode[] = ['hotstuff', 'overlay'];
export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

export interface Endpoint {
  readonly host: string;
  /** Zero asks for any free port. */
  readonly port: number;
}

export interface TlsFiles {
  readonly certificate: string;
  readonly key: string;
  readonly authority: string;
}

/** One member's own settings: node.yaml under the flags, with absolute paths. */
export interface NodeConfig {
  readonly mode: Mode;
  readonly committee: string;
  readonly keys: string;
  readonly store: string;
  readonly listen?: Endpoint;
  /** A socket's path or an endpoint, beside the home's own socket. */
  readonly api?: string | Endpoint;
  readonly tls?: TlsFiles;
  readonly http: Endpoint | 'off';
  readonly logLevel: (typeof LOG_LEVELS)[number];
  readonly retainBlocks?: number;
  /** In bytes. */
  readonly payloadMemory?: number;
  readonly contacts: readonly { readonly peer: Peer; readonly address: string }[];
}

export type Overrides = Partial<NodeConfig> & { /** In place of HOME/node.yaml. */ readonly config?: string };

/** Reads `host:port`, or a bare port on loopback. */
export function parseEndpoint(given: string | number): Endpoint {
  const text = String(given);
  const [, host = '127.0.0.1', port] = /^(?:(\[[0-9a-f:.]+\]|[\w.-]+):)?(\d{1,5})$/i.exec(text.trim()) ?? [];
  if (Number(port) <= 65_535) return { host: host.replace(/^\[|\]$/g, ''), port: Number(port) };
  throw new TawaError('invalid', `${quote(text)} is not an address; write host:port, such as 127.0.0.1:7000`);
}

export function formatEndpoint({ host, port }: Endpoint): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));
}

export function parseHttp(text: string | number): Endpoint | 'off' {
  return /^(off|false|no)$/i.test(String(text).trim()) ? 'off' : parseEndpoint(text);
}

export function parseApi(text: string, folder = '.'): string | Endpoint {
  return isSocketPath(text) ? resolve(folder, text.trim().replace(/^unix:/, '')) : parseEndpoint(text);
}

export function parsePayloadMemory(text: string | number): number {
  return checkPayloadMemory(parseBytes(text));
}

function schemaFor(folder: string): z.ZodType<Partial<NodeConfig>> {
  const path = z
    .string()
    .min(1)
    .transform((text) => resolve(folder, text));
  const contact = z
    .strictObject({
      nodeKey: z.string().regex(/^(0x)?[0-9a-f]{64}$/i, 'must be 32 bytes in hex'),
      address: parsedBy((text) => formatEndpoint(parseAddress(String(text)))),
    })
    .transform(({ nodeKey, address }) => ({ peer: nodeKey.toLowerCase().replace(/^0x/, ''), address }));
  return z
    .strictObject({
      mode: z.enum(MODES),
      committee: path,
      keys: path,
      store: path,
      listen: parsedBy(parseEndpoint),
      api: parsedBy((text) => parseApi(String(text), folder)),
      tls: z.strictObject({ certificate: path, key: path, authority: path }),
      http: parsedBy(parseHttp),
      logLevel: z.enum(LOG_LEVELS),
      retainBlocks: z.int().min(1),
      payloadMemory: parsedBy(parsePayloadMemory),
      contacts: z.array(contact).max(1024),
    })
    .partial();
}

export function readConfig(home: string, { config, ...flags }: Overrides = {}): NodeConfig {
  const file = config ?? join(home, 'node.yaml');
  const text = config || existsSync(file) ? readText(file) : '';
  const onlyComments = text.split('\n').every((line) => /^\s*(#|$)/.test(line));
  const written = onlyComments ? {} : parseYaml(text, file, schemaFor(dirname(file))).value;
  const given = [written, flags].flatMap(Object.entries).filter(([, value]) => value !== undefined);
  return {
    mode: 'hotstuff',
    committee: resolve(home, 'committee.yaml'),
    keys: resolve(home, 'keys.json'),
    store: resolve(home, 'store'),
    http: { host: '127.0.0.1', port: 0 },
    logLevel: 'info',
    contacts: [],
    ...(Object.fromEntries(given) as Partial<NodeConfig>),
  };
}

/** A node.yaml that explains itself. */
export function configTemplate(committee: string, listen?: Endpoint): string {
  return `# This member's own settings. All are optional, and paths start from this file's folder.

# hotstuff for a replicated log, or overlay for a sidecar. The first start fixes it.
# mode: hotstuff

# The committee file of the chain's first epoch.
committee: ${committee}

# For peers. By default, the port of this member's address in the present epoch.
# Either of 0.0.0.0 and [::] means every interface, in both IP families.
${listen ? `listen: '${formatEndpoint(listen)}'` : '# listen: 0.0.0.0:7000'}

# The gRPC API, beside the socket api.sock. Beyond loopback it needs tls, whose files may be renewed in place.
# api: 127.0.0.1:7100
# tls: { certificate: api.crt, key: api.key, authority: clients.crt }

# Metrics, health and the status page, or off. By default, a free port on loopback.
# http: 127.0.0.1:7200

# logLevel: info

# How many committed blocks to keep. By default, all.
# retainBlocks: 1000000

# For payloads that are under way. Fast links with long round trips can use more.
# payloadMemory: 128MiB

# For joining late: members to ask besides those of the first epoch.
# contacts: [{ nodeKey: HEX, address: 'HOST:PORT' }]
`;
}
