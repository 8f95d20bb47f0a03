import { once } from 'node:events';
import { createServer, isIPv6 } from 'node:net';
import type { Listener } from '@libp2p/interface';
import type { TransportManager } from '@libp2p/interface-internal';
import { type Address, formatAddress } from '../../committee/index.js';
import { type Logger, TawaError } from '../../runtime/index.js';
import { toMultiaddr } from './address.js';
import { DialFailure } from './dial-failure.js';
import { systemNames } from './names.js';

const LOOKUP_WITHIN_MS = 30_000;
const RETRY_EVERY_MS = 2000;

const FAILURES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is already in use',
  EADDRNOTAVAIL: 'this machine has no such address',
  EAFNOSUPPORT: 'this machine has no such address',
  EACCES: 'this user may not open that port',
};

function cannotListen(address: Address, error: NodeJS.ErrnoException): TawaError {
  const known = error instanceof DialFailure ? 'the name does not resolve' : FAILURES[error.code ?? ''];
  const reason = known ?? error.message.split('\n')[0];
  return new TawaError('unavailable', `Cannot listen for peers on ${formatAddress(address)}: ${reason}.`, {
    cause: error,
  });
}

/** Rejects with the system's own error, which libp2p would bury in a text or pass over. */
async function tryToListen({ host, port }: Address): Promise<void> {
  const server = createServer((socket) => socket.destroy());
  await once(server.listen({ host, port, ipv6Only: isIPv6(host) }), 'listening');
  await once(server.close(), 'close');
}

function isAbsent({ code }: NodeJS.ErrnoException): boolean {
  return code === 'EADDRNOTAVAIL' || code === 'EAFNOSUPPORT';
}

/** For a server whose `::` takes both families: `0.0.0.0` in its place, on a machine without IPv6. */
export async function withinFamilies(address: Address): Promise<Address> {
  if (address.host !== '::') return address;
  const lacksIPv6 = await tryToListen({ host: '::', port: 0 }).then(() => false, isAbsent);
  return lacksIPv6 ? { ...address, host: '0.0.0.0' } : address;
}

/** The IP addresses that a host to listen on stands for. Either wildcard means every interface, in both families. */
export async function listenAddresses({ host, port }: Address): Promise<Address[]> {
  const wildcards = ['0.0.0.0', '::'];
  const hosts = wildcards.includes(host)
    ? [host, ...wildcards.filter((other) => other !== host)]
    : await systemNames.addressesOf(host, AbortSignal.timeout(LOOKUP_WITHIN_MS)).catch((error: Error) => {
        throw cannotListen({ host, port }, error);
      });
  // Each would get another free port.
  return hosts.slice(0, port === 0 ? 1 : undefined).map((ip) => ({ host: ip, port }));
}

/** The ports that a running libp2p node has open for Tawa's peers. */
export class Listeners {
  private readonly open = new Map<string, readonly Listener[]>();
  private wanted = new Map<string, Address>();
  /** Those that could not be opened, and have been reported. */
  private readonly failing = new Set<string>();
  private work = Promise.resolve();
  private retry: NodeJS.Timeout | undefined;
  private stopped = false;

  constructor(
    private readonly transports: Pick<TransportManager, 'listen' | 'getListeners'>,
    private readonly logger: Logger,
  ) {}

  /** Rejects unless the first of its IP addresses that this machine has can be opened. */
  async add(address: Address): Promise<void> {
    const listeners: Listener[] = [];
    let absence: Error | undefined;
    for (const one of await listenAddresses(address)) {
      try {
        listeners.push(...(await this.listen(one)));
      } catch (caught) {
        const error = caught as Error;
        if (isAbsent(error)) absence ??= error;
        else if (listeners.length === 0) throw cannotListen(address, error);
        else this.logger.warn({ listen: formatAddress(one) }, cannotListen(one, error).message);
      }
    }
    if (absence && listeners.length === 0) throw cannotListen(address, absence);
    this.open.set(formatAddress(address), listeners);
  }

  /** Closes all others, opens these, and keeps trying any that it cannot. Never rejects. */
  keep(addresses: readonly Address[]): Promise<void> {
    this.wanted = new Map(addresses.map((address) => [formatAddress(address), address]));
    return (this.work = this.work.then(() => this.adjust()));
  }

  /** libp2p closes what is open when it stops. */
  async stop(): Promise<void> {
    this.stopped = true;
    await this.work;
    clearTimeout(this.retry);
  }

  private async listen(address: Address): Promise<Listener[]> {
    await tryToListen(address);
    const before = new Set(this.transports.getListeners());
    const listening = this.transports.listen([toMultiaddr(address)]);
    const added = this.transports.getListeners().filter((listener) => !before.has(listener));
    await listening;
    // libp2p may have stopped meanwhile.
    if (this.stopped) await Promise.all(added.map((listener) => listener.close()));
    return added;
  }

  private async adjust(): Promise<void> {
    clearTimeout(this.retry);
    const { wanted, failing, logger } = this;
    for (const listen of failing) if (!wanted.has(listen)) failing.delete(listen);
    for (const [listen, listeners] of this.open) {
      if (this.stopped || wanted.has(listen)) continue;
      this.open.delete(listen);
      await Promise.allSettled(listeners.map((listener) => listener.close()));
      logger.info({ listen }, 'no longer listening for peers');
    }
    for (const [listen, address] of wanted) {
      if (this.stopped || this.open.has(listen)) continue;
      try {
        await this.add(address);
        failing.delete(listen);
        logger.info({ listen }, 'listening for peers');
      } catch (error) {
        if (!failing.has(listen)) logger.warn({ listen }, `${(error as Error).message} Trying on.`);
        failing.add(listen);
      }
    }
    if (failing.size === 0 || this.stopped) return;
    this.retry = setTimeout(() => void this.keep([...this.wanted.values()]), RETRY_EVERY_MS).unref();
  }
}
