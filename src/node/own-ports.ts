/** Where a member listens for peers, as epochs change its address. */
import type { Listeners } from '../network/addresses/listeners.js';
import type { Logger, Storage } from '../runtime/index.js';
import type { Epoch } from '../topology/index.js';
import { jsonChange, readJson } from './api/index.js';
import type { RunningMember } from './assemble.js';
import { type Endpoint, type Home, listenFor } from './home/index.js';

/** Kept only by a member that joined later. The others find it in their committee file. */
const FIRST_PORT = 'node/first-port';

export interface OwnPortsInit {
  readonly home: Home;
  readonly member: Pick<RunningMember, 'overlay' | 'epochs'>;
  readonly store: Storage;
  readonly listeners: Pick<Listeners, 'add' | 'keep'>;
  readonly logger: Logger;
  readonly fail: (error: unknown) => void;
  /** For a port that an embedding node listens on by its own configuration. */
  readonly isHosts?: (port: number) => boolean;
}

/**
 * Listens on the member's port in each installed epoch, since a peer that is behind dials the older one. A
 * `listen` setting always stays open. If it is not the member's first port, something forwards that port, and
 * only the operator can follow a change.
 *
 * @returns Where it listens for the latest epoch. It rejects if that is not possible.
 */
export async function listenOnOwnPorts(init: OwnPortsInit): Promise<Endpoint> {
  const { home, member, store, listeners, logger, isHosts = () => false } = init;
  const configured = home.config.listen;
  const ownIn = ({ committee }: Epoch): Endpoint[] => {
    const index = committee.indexOf(home.self);
    return index === undefined ? [] : [listenFor(committee.member(index).address)];
  };
  let firstPort = ownIn(home.genesis)[0]?.port ?? (await readJson<number>(store, FIRST_PORT));
  let warnedOf: number | undefined;

  /** The latest first. */
  const endpoints = (): Endpoint[] => {
    const own = member.epochs.all().flatMap(ownIn);
    const [latest] = own;
    if (!latest) return [home.listen];
    if (firstPort === undefined) {
      firstPort = own.at(-1)?.port;
      store.write([jsonChange(FIRST_PORT, firstPort)]).catch(init.fail);
    }
    if (!configured) return own;
    if (configured.port === firstPort)
      return [...own.map(({ port }) => ({ ...configured, port })), configured];
    if (![firstPort, configured.port, warnedOf].includes(latest.port)) {
      warnedOf = latest.port;
      logger.warn(
        { port: latest.port, listenPort: configured.port },
        "an epoch has changed this member's port: forward the new one, or change listen",
      );
    }
    return [configured];
  };
  const ours = (all: Endpoint[]): Endpoint[] => onePerPort(all).filter(({ port }) => !isHosts(port));

  const [latest = home.listen] = onePerPort(endpoints());
  // Beside a `listen` setting that works, a further port is no reason to refuse to start.
  const needed = configured ?? latest;
  if (!isHosts(needed.port)) await listeners.add(needed);
  member.overlay.on('epochs', () => void listeners.keep(ours(endpoints())));
  await listeners.keep(ours(endpoints()));
  return latest;
}

/** If an epoch moves a member between loopback and another address, all interfaces serve both. */
function onePerPort(endpoints: readonly Endpoint[]): Endpoint[] {
  const byPort = new Map<number, Endpoint>();
  for (const endpoint of endpoints) {
    if (!byPort.has(endpoint.port) || endpoint.host === '0.0.0.0') byPort.set(endpoint.port, endpoint);
  }
  return [...byPort.values()];
}
