/** A benchmark of separate processes on this machine, with libp2p, native BLS and a synced disk. */
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { freemem, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Committee } from '../committee/index.js';
import { generateKeys, nodeKeyOf, publicKeys } from '../crypto/native.js';
import { type Peer, present, TawaError, toHex } from '../runtime/index.js';
import { ForkChecker } from '../simulator/checkers.js';
import { Trace } from '../simulator/trace.js';
import { createEpoch, type NetworkModel, networkOf, seatsOf } from '../topology/index.js';
import { measure } from './measure.js';
import { withCleanup } from './real/cleanup.js';
import type { Links, MemberCalls, Report } from './real/member.js';
import { Squad } from './real/squad.js';
import { cpuWarning, shareOfTime, sharedNowMs, type UsageSpan } from './real/usage.js';
import type { BenchOptions, Figures } from './types.js';

const FIRST_COMMIT_WITHIN_MS = 120_000;
const MEMBER_MEMORY_BYTES = 120e6;
const POLL_MS = 250;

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
): Promise<Figures> {
  const live = [...seatsOf(options.topology).keys()].filter((member) => !options.crashed.includes(member));
  // Only Linux counts memory that it can reclaim as free.
  if (process.platform === 'linux' && live.length * MEMBER_MEMORY_BYTES > freemem()) {
    const fitting = `This machine has memory for about ${Math.floor(freemem() / MEMBER_MEMORY_BYTES)} real members`;
    throw new TawaError('invalid', `${fitting}, not ${live.length}. Run fewer, or simulate them.`);
  }
  const directory = await mkdtemp(join(tmpdir(), 'tawa-bench-'));
  const squad = new Squad<MemberCalls>(new URL('real/member.js', import.meta.url), live, site.prefixOf);
  return withCleanup(
    async () => {
      await form(squad, options, site, directory);
      return observe(squad, options, onProgress);
    },
    () => squad.kill().then(() => rm(directory, { recursive: true, force: true })),
  );
}

/** Members pick their own ports, so the committee is made once they listen. */
async function form(
  squad: Squad<MemberCalls>,
  options: BenchOptions,
  site: Site,
  directory: string,
): Promise<void> {
  const { topology, settings } = options;
  const seats = seatsOf(topology).map((seat) => ({ seat, keys: generateKeys() }));
  const peers = seats.map(({ keys }) => toHex(nodeKeyOf(keys.nodeSeed)));
  const network = networkOf(topology);
  const ports = await squad.ask('listen', (member) => ({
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
  await squad.ask('join', (member) => ({
    member,
    config,
    directory: join(directory, String(member)),
    options,
  }));
  await squad.ask('connect');
  await squad.ask('start');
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

async function observe(
  squad: Squad<MemberCalls>,
  options: BenchOptions,
  onProgress: (fraction: number) => void,
): Promise<Figures> {
  const { warmupMs, durationMs } = options;
  const deadlineMs = sharedNowMs() + FIRST_COMMIT_WITHIN_MS;
  while (sharedNowMs() < deadlineMs && Math.max(...(await squad.ask('committed')).values()) === 0) {
    await sleep(POLL_MS);
  }
  const startMs = sharedNowMs();
  const sleepUntil = async (endMs: number): Promise<void> => {
    for (let nowMs = sharedNowMs(); nowMs < endMs; nowMs = sharedNowMs()) {
      onProgress(Math.min(1, (nowMs - startMs) / (warmupMs + durationMs)));
      await sleep(Math.min(POLL_MS, endMs - nowMs));
    }
  };
  await sleepUntil(startMs + warmupMs);
  const before = await squad.ask('usage');
  const fromMs = sharedNowMs();
  await sleepUntil(fromMs + durationMs);
  const toMs = sharedNowMs();
  const after = await squad.ask('usage');
  const reports = await squad.ask('report');

  const spans = new Map(
    [...before].map(([member, usage]): [number, UsageSpan] => [member, [usage, present(after.get(member))]]),
  );
  const cpuMs = new Map(
    [...spans].map(([member, span]) => [member, shareOfTime(span, 'cpuMs') * (toMs - fromMs)]),
  );
  const figures = measure({ trace: traceOf(reports), fromMs, toMs, cpuMs }, options);
  const warnings = [
    ...figures.warnings,
    ...cpuWarning(spans),
    ...warningsOf([...reports.values()], fromMs, toMs),
  ];
  if (options.topology.jitterMs > 0) warnings.push("Real links are shaped without the topology's jitter.");
  const peakMemoryBytes = Math.max(...[...after.values()].map((usage) => usage.peakMemoryBytes));
  return { ...figures, peakMemoryBytes, warnings };
}

function traceOf(reports: ReadonlyMap<number, Report>): Trace {
  const [trace, forks] = [new Trace(), new ForkChecker()];
  for (const [member, { proposals, commits }] of reports) {
    for (const { hash, atMs } of proposals) trace.proposal(hash, atMs);
    for (const { block, atMs } of commits) {
      trace.commit(member, block, atMs);
      forks.commit(member, { height: block.height, hash: Buffer.from(block.hash, 'hex') });
    }
  }
  if (forks.faults.length > 0) throw new TawaError('precondition', `The logs disagree: ${forks.faults[0]}`);
  return trace;
}

function warningsOf(reports: readonly Report[], fromMs: number, toMs: number): string[] {
  const logged = [...new Set(reports.flatMap(({ warnings }) => [...warnings]))].slice(0, 3);
  const timedOut = reports.some(({ timeoutsAtMs }) =>
    timeoutsAtMs.some((atMs) => atMs > fromMs && atMs <= toMs),
  );
  return [
    ...(timedOut ? ['A view timed out while the figures were taken.'] : []),
    ...logged.map((message) => `A member warned: ${message}.`),
  ];
}
