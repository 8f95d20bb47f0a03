/** One member's process in a real benchmark: the parts of `tawa node`, with its log's API or a load of its own. */
import { MAX_BLOCK_BYTES } from '../../committee/index.js';
import { createCryptography, type SecretKeys } from '../../crypto/native.js';
import { type HotStuff, startHotStuff } from '../../hotstuff/index.js';
import { createNode, type Libp2pTransport, systemClock, systemRandom } from '../../network/index.js';
import { createOverlay } from '../../overlay/index.js';
import { type Logger, type Peer, present, type Runtime, toHex } from '../../runtime/index.js';
import { type Commit, createLoad, summarize } from '../../simulator/measuring/index.js';
import { openStore } from '../../store/index.js';
import { decodeEpoch, type Epoch, plannedView } from '../../topology/index.js';
import { serve } from '../processes/subprocess.js';
import type { BenchOptions } from '../types.js';
import { sharedNowMs, takeUsage } from './usage.js';

/** Enough for a member that falls behind, while a long run on fast links does not fill the disk. */
const RETAINED_BYTES = 256e6;
const MAX_OTHERS_DIALLED = 16;

export interface Links {
  readonly bitsPerSecond: number;
  readonly peers: ReadonlyMap<Peer, { readonly delayMs: number; readonly flowBitsPerSecond: number }>;
}

/** What has happened since the member was last asked. */
interface News {
  readonly proposals: { readonly hash: string; readonly atMs: number }[];
  readonly commits: Commit[];
  readonly timeoutsAtMs: number[];
  readonly warnings: Set<string>;
}

const noNews = (): News => ({ proposals: [], commits: [], timeoutsAtMs: [], warnings: new Set() });
let news = noNews();
const keep = (_fields: unknown, message: string): void => void news.warnings.add(message);
const logger: Logger = { debug() {}, info() {}, warn: keep, error: keep };
let failure: unknown;
const runtime: Runtime = {
  clock: systemClock,
  random: systemRandom,
  logger,
  fail: (error) => (failure ??= error),
};
let transport: Libp2pTransport;
let keys: SecretKeys;
let hotstuff: HotStuff;
let chain: string;
let start: () => Promise<void>;
let dialledEarly: Peer[];

/** Its children in the first view, and its share of the others: sooner or later, each member talks to all. */
function peersToDial({ committee, schedule }: Epoch, member: number): Peer[] {
  const plan = plannedView(schedule, 0);
  const stripes = schedule.stripesFor(plan)?.trees;
  const children = [schedule.treeFor(plan), ...(stripes ?? [])].flatMap((tree) => tree.childrenOf(member));
  const next = Array.from(
    { length: Math.min(MAX_OTHERS_DIALLED, committee.size >> 1) },
    (_, step) => (member + 1 + step) % committee.size,
  );
  return [...new Set([...children, ...next])].map((other) => committee.peerOf(other));
}

async function prepare(
  member: number,
  genesis: Epoch,
  directory: string,
  options: BenchOptions,
): Promise<void> {
  const { depth, fallback, settings, transactionBytes, workload } = options;
  const mostBlockBytes = settings.batches === 'broadcast' ? MAX_BLOCK_BYTES : settings.blockBytes;
  const [cryptography, storage] = await Promise.all([
    createCryptography(keys, { logger }),
    openStore(directory, { create: true }),
  ]);
  transport.admit([genesis]);
  chain = genesis.committee.chain;
  dialledEarly = peersToDial(genesis, member);
  start = async () => {
    hotstuff = await startHotStuff({
      runtime,
      overlay: createOverlay({ runtime, transport, cryptography, depth, fallback }),
      cryptography,
      storage,
      genesis,
      decodeEpoch,
      load: workload ? undefined : createLoad(settings.blockBytes, transactionBytes, member),
      recordClosings: fallback,
      retainBlocks: Math.ceil(RETAINED_BYTES / mostBlockBytes),
    });
    hotstuff.on('proposal', ({ hash }) => news.proposals.push({ hash: toHex(hash), atMs: sharedNowMs() }));
    hotstuff.on('commit', (block) => news.commits.push({ block: summarize(block), atMs: sharedNowMs() }));
    hotstuff.on('view', ({ cause }) => cause === 'timeouts' && news.timeoutsAtMs.push(sharedNowMs()));
  };
}

const calls = {
  /** Returns the port. */
  async listen(init: { keys: SecretKeys; host: string; links: Links | undefined }): Promise<number> {
    const { host, links } = init;
    keys = init.keys;
    const node = await createNode({
      nodeSeed: keys.nodeSeed,
      listen: `${host}:0`,
      logger,
      shaping: links && {
        bitsPerSecond: links.bitsPerSecond,
        pathTo: (peer) => present(links.peers.get(peer)),
      },
    });
    transport = node.services.tawa;
    return Number(present(node.getMultiaddrs()[0]).getComponents()[1]?.value);
  },
  join: (init: { member: number; config: Uint8Array; directory: string; options: BenchOptions }) =>
    prepare(init.member, decodeEpoch(init.config), init.directory, init.options),
  /** Dozens of processes that share a few cores take so long over their handshakes that the first views would fail. */
  async connect(): Promise<void> {
    for (const peer of dialledEarly) await transport.measureRoundTripMs(peer);
  },
  start: () => start(),
  /** Only a member that has clients loads gRPC. */
  serve: async (path: string) => (await import('./api.js')).serveLog(hotstuff, chain, path, logger),
  usage: takeUsage,
  news(): News & { view: number; leader: number } {
    if (failure) throw failure;
    const { view, leader } = hotstuff.status();
    const taken = { ...news, view, leader };
    news = noNews();
    return taken;
  },
};

export type MemberCalls = typeof calls;
serve(calls);
