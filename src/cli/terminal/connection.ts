import { type Command, Option } from 'commander';
import type { Status } from '../../node/api/types.js';
import type { Client, Target } from '../../node/client.js';
import { present, TawaError } from '../../runtime/index.js';
import { homeOption } from './options.js';

const ANSWER_WITHIN_MS = 10_000;
const EXIT_WITHIN_MS = 1000;

/** What the flags of `reachingNode` leave in a command's options. With `address`, `home` is unset. */
export interface NodeOptions {
  readonly home?: string;
  readonly address?: string;
  readonly tlsCertificate?: string;
  readonly tlsKey?: string;
  readonly tlsAuthority?: string;
}

/** Gives a command the flags that say which node it talks to. Its action passes its options to `withNode`. */
export function reachingNode(command: Command): Command {
  const remote = [
    new Option('--address <address>', "the node's API, as host:port or a socket"),
    new Option('--tls-certificate <file>', "this client's certificate, as PEM"),
    new Option('--tls-key <file>', "this client's key"),
    new Option('--tls-authority <file>', "the authority behind the node's certificate"),
  ];
  command.addOption(homeOption().makeOptionMandatory(false));
  for (const option of remote) command.addOption(option.helpGroup('In place of --home:'));
  return command.hook('preAction', () => {
    // A flag outranks TAWA_HOME.
    if (command.getOptionValue('address') !== undefined && command.getOptionValueSource('home') === 'env')
      command.setOptionValue('home', undefined);
    checkFlags(command.opts());
  });
}

function checkFlags({ home, address, tlsCertificate, tlsKey, tlsAuthority }: NodeOptions): void {
  const refuse = (reason: string): never => {
    throw new TawaError('invalid', reason);
  };
  if (home === undefined && address === undefined)
    refuse("required option '--home <folder>' not specified; for a remote node, give --address");
  if (home !== undefined && address !== undefined) refuse('give either --home or --address, not both');
  const tls = { '--tls-certificate': tlsCertificate, '--tls-key': tlsKey, '--tls-authority': tlsAuthority };
  const missing = Object.entries(tls).flatMap(([flag, file]) => (file === undefined ? flag : []));
  if (missing.length === Object.keys(tls).length) return;
  if (address === undefined) refuse('the TLS flags go with --address');
  if (missing.length > 0) refuse(`mutual TLS also needs ${missing.join(' and ')}`);
}

/**
 * Asks for the status first, so that a node that is missing or frozen is named at once.
 * @param node A command's options, or a home folder.
 */
export async function withNode(
  node: NodeOptions | string,
  use: (client: Client, status: Status) => Promise<void> | void,
): Promise<void> {
  const { connect } = await import('../../node/client.js');
  const target = typeof node === 'string' ? { home: node } : await targetOf(node);
  const client = await connect(target);
  try {
    const signal = AbortSignal.timeout(ANSWER_WITHIN_MS);
    const status = await client.status({ signal }).catch((error) => {
      if (!signal.aborted) throw error;
      // gRPC cannot abandon a dial to a silent host, which would keep the process for minutes.
      if ('address' in target) setTimeout(() => process.exit(), EXIT_WITHIN_MS).unref();
      const where = 'home' in target ? `in ${target.home}` : `at ${target.address}`;
      throw new TawaError(
        'unavailable',
        `the node ${where} did not answer within ${ANSWER_WITHIN_MS / 1000}s`,
      );
    });
    await use(client, status);
  } finally {
    client.close();
  }
}

async function targetOf(options: NodeOptions): Promise<Target> {
  if (options.address === undefined) return { home: present(options.home) };
  const { formatEndpoint, parseApi } = await import('../../node/home/config.js');
  const api = parseApi(options.address);
  const address = typeof api === 'string' ? api : formatEndpoint(api);
  const { tlsCertificate: certificate, tlsKey: key, tlsAuthority: authority } = options;
  if (certificate === undefined || key === undefined || authority === undefined) return { address };
  const { readTlsFiles } = await import('../../node/grpc/credentials/tls-files.js');
  return { address, tls: readTlsFiles({ certificate, key, authority }) };
}

export function requireLog({ mode }: Status): void {
  if (mode === 'hotstuff') return;
  throw new TawaError(
    'precondition',
    'this node is a bare sidecar and keeps no log; that needs --mode hotstuff',
  );
}
