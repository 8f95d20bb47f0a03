/** A benchmark of separate processes on this machine, with libp2p, native BLS and a synced disk. */
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { freemem, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Committee } from '../committee/index.js';
import { generateKeys, nodeKeyOf, publicKeys } from '../crypto/native.js';
import { type Peer, present, TawaError, toHex } from '../runtime/index.js';
import { createEpoch, type NetworkModel, networkOf, seatsOf } from '../topology/index.js';
import { withCleanup } from './processes/cleanup.js';
import { ProcessCluster } from './processes/process-cluster.js';
import { Clients } from './real/clients.js';
import type { Links, MemberCalls } from './real/member.js';
import { observe } from './real/observe.js';
import type { BenchOptions, RealFigures } from './types.js';

const MEMBER_MEMORY_BYTES = 120e6;

/** Where the members run. */
export interface Site {
  hostOf(member: number): string;
  /** The command that a member runs under. */
  prefixOf(member: number): readonly string[];
  /** Whether the site limits the uplinks itself, so that the members add only the delay. */
  readonly limitsUplinks: boolean;
}

const LOOPBACK: Site = { hostOf: () => '127.0.0.1', prefixOf: () => [], limitsUplinks: false };

export async function runReal(
  options: BenchOptions,
  onProgress: (fraction: number) => void,
  site = LOOPBACK,
): Promise<RealFigures> {
  const live = [...seatsOf(options.topology).keys()].filter((member) => !options.crashed.includes(member));
  // Only Linux counts memory that it can reclaim as free.
  if (process.platform === 'linux' && live.length * MEMBER_MEMORY_BYTES > freemem()) {
    const fitting = `This machine has memory for about ${Math.floor(freemem() / MEMBER_MEMORY_BYTES)} real members`;
    throw new TawaError('invalid', `${fitting}, not ${live.length}. Run fewer, or simulate them.`);
  }
  const directory = await mkdtemp(join(tmpdir(), 'tawa-bench-'));
  const cluster = new ProcessCluster<MemberCalls>(
    new URL('real/member.js', import.meta.url),
    live,
    site.prefixOf,
  );
  const clients = new Clients();
  return withCleanup(
    async () => {
      await form(cluster, options, site, directory);
      if (options.workload)
        await clients.connect(await cluster.ask('serve', (member) => join(directory, `${member}.sock`)));
      return observe(cluster, clients, options, onProgress);
    },
    async () => {
      await Promise.all([clients.close(), cluster.kill()]);
      await rm(directory, { recursive: true, force: true });
    },
  );
}

/** Members pick their own ports, so the committee is made once they listen. */
async function form(
  cluster: ProcessCluster<MemberCalls>,
  options: BenchOptions,
  site: Site,
  directory: string,
): Promise<void> {
  const { topology, settings } = options;
  const seats = seatsOf(topology).map((seat) => ({ seat, keys: generateKeys() }));
  const peers = seats.map(({ keys }) => toHex(nodeKeyOf(keys.nodeSeed)));
  const network = networkOf(topology);
  const ports = await cluster.ask('listen', (member) => ({
    keys: present(seats[member]).keys,
    host: site.hostOf(member),
    links: linksOf(member, peers, network, site),
  }));
  const closed = await closedPorts(options.crashed.length);
  const members = seats.map(({ seat, keys }, member) => ({
    name: `member-${member}`,
    ...seat,
    ...publicKeys(keys),
    address: `${site.hostOf(member)}:${ports.get(member) ?? closed.pop()}`,
  }));
  const { config } = createEpoch(new Committee({ chain: 'bench', epoch: 0, members, settings }), topology);
  await cluster.ask('join', (member) => ({
    member,
    config,
    directory: join(directory, String(member)),
    options,
  }));
  await cluster.ask('connect');
  await cluster.ask('start');
}

/** Undefined for a member whose links need no shaping. */
function linksOf(
  member: number,
  peers: readonly Peer[],
  network: NetworkModel,
  site: Site,
): Links | undefined {
  const bitsPerSecond = site.limitsUplinks ? Infinity : network.uplinkBitsPerSecond(member);
  const paths = peers.map((_peer, other) => ({
    delayMs: network.rttMs(member, other) / 2,
    flowBitsPerSecond: network.flowBitsPerSecond(member, other),
  }));
  const isFree = paths.every((path) => path.delayMs === 0 && path.flowBitsPerSecond === Infinity);
  if (isFree && bitsPerSecond === Infinity) return undefined;
  return { bitsPerSecond, peers: new Map(paths.map((path, other) => [present(peers[other]), path])) };
}

/** Ports that were just free: where crashed members are dialled in vain. */
async function closedPorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}
