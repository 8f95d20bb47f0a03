import { type Peer, present, TawaError } from '../runtime/index.js';
import type { Block, Head } from './block.js';
import type { BlockTree } from './block-tree.js';
import type { Context } from './context.js';
import { proofFrom } from './ledger.js';
import { LOG_LIMITS } from './limits.js';
import type { EncodedProof } from './messages.js';
import { verifyCommitProof } from './proof.js';
import type { Requests } from './requests.js';
import { type CheckedSnapshot, checkSnapshot } from './snapshot.js';
import type { Sources } from './sources.js';

const PARALLEL_FETCHES = 4;
const PEERS_TRIED = 4;
/** How often other peers are asked for pruned blocks before the member counts as stranded. */
const TRIES_BEFORE_STRANDED = 6;
/** How often a peer may fail to serve a block before its claim to hold it is no reason to wait. */
const TRIES_PER_HOLDER = 3;

/**
 * Fetches committed blocks when a peer says that its log is longer: their headers and proof from that peer, then
 * the bodies from several. The proof spares the checks of each block. A wrong answer or none costs only time.
 */
export class LogSync {
  state: 'level' | 'catching-up' | 'stranded' = 'level';
  private running = false;
  private failures = 0;
  /** How often each peer that claims to hold the next block has been asked for it. */
  private readonly tries = new Map<Peer, number>();

  constructor(
    private readonly context: Context,
    private readonly tree: BlockTree,
    private readonly sources: Sources,
    private readonly requests: Requests,
    private readonly onSnapshot: (snapshot: CheckedSnapshot) => void,
  ) {}

  /** Call it whenever a peer has spoken of its log. It is `urgent` if the peer has left this epoch. */
  poke(urgent = false): void {
    if (!this.running && this.isBelow(this.sources.height)) this.context.spawn(this.run(urgent));
  }

  private isBelow(height: number): boolean {
    return !this.context.stopped && !this.tree.ended && this.tree.root.height < height;
  }

  private async run(urgent: boolean): Promise<void> {
    const { sources, requests, tree } = this;
    const claimed = sources.height;
    this.running = true;
    this.failures = 0;
    if (!urgent && claimed - tree.root.height < LOG_LIMITS.depth) await requests.allowForTree();
    for (let goal = claimed; this.isBelow(Math.min(goal, sources.height));) {
      this.failures = (await this.step()) ? 0 : this.failures + 1;
      // A liar can keep this loop going for ever, and certified blocks are fetched only while the state is level.
      if (this.failures > 0 && this.state === 'catching-up') this.state = 'level';
      if (this.failures > 0) await requests.backOff(this.failures);
      else goal = Math.max(goal, sources.height - LOG_LIMITS.depth);
    }
    this.state = 'level';
    this.running = false;
    this.poke();
  }

  private async step(): Promise<boolean> {
    const next = this.tree.root.height + 1;
    if (this.failures === 0) this.tries.clear();
    const triesOf = (peer: Peer): number => this.tries.get(peer) ?? 0;
    const [holder] = this.sources.holding(next).sort((left, right) => triesOf(left) - triesOf(right));
    const [pruner] = this.sources.pruned(next);
    const isHeld = holder !== undefined && triesOf(holder) < TRIES_PER_HOLDER;
    if (!isHeld && pruner && this.failures >= TRIES_BEFORE_STRANDED && this.failures % 2 === 0)
      return this.skipPruned(pruner);
    if (holder) this.tries.set(holder, triesOf(holder) + 1);
    const peer = holder ?? this.sources.anyone()[0];
    return peer !== undefined && this.fetchLog(peer, next);
  }

  private async fetchLog(peer: Peer, from: number): Promise<boolean> {
    const { context, tree, sources } = this;
    const reply = await this.requests.ask(peer, { getLog: from }, this.failures);
    const proof = reply?.log;
    const heads =
      proof && (await unlessRefused(verifyCommitProof(context.cryptography, context.committee, proof)));
    sources.note(peer, heads?.[0].height === from);
    if (!proof || heads?.[0].height !== from) {
      if ((reply?.status?.firstHeight ?? 0) <= from) sources.forget(peer);
      return tree.root.height >= from;
    }
    this.state = heads.length > 8 ? 'catching-up' : 'level';
    await this.fetchBodies(peer, heads, proof);
    if (!context.stopped) tree.certify(present(context.decodeCertificate(proof.certificate)));
    return tree.root.height >= from;
  }

  private async fetchBodies(prover: Peer, heads: readonly Head[], proof: EncodedProof): Promise<void> {
    const { context, tree, sources } = this;
    const peers = [
      ...new Set([...sources.holding(present(heads.at(-1)).height), prover, ...sources.anyone()]),
    ];
    const segments = cut(heads);
    const fetches: Promise<Block[] | undefined>[] = [];
    let adoptedHeight = -1;
    for (let started = 0; started < segments.length || fetches.length > 0;) {
      for (; started < segments.length && fetches.length < PARALLEL_FETCHES; started++) {
        const first = present(peers[started % Math.min(peers.length, PARALLEL_FETCHES)]);
        fetches.push(this.fetchSegment([first, prover, ...peers], present(segments[started])));
      }
      const blocks = await fetches.shift();
      if (!blocks || context.stopped) return;
      for (const block of blocks) {
        if (block.height !== tree.root.height + 1 || tree.ended) continue;
        // Live commits may have come in between, with proofs of their own.
        tree.adopt(block, tree.root.height === adoptedHeight ? undefined : proofFrom(proof, block.height));
        adoptedHeight = block.height;
      }
      if (context.ledger.backlog) await context.ledger.backlog;
    }
  }

  private async fetchSegment(peers: readonly Peer[], heads: readonly Head[]): Promise<Block[] | undefined> {
    const { height, hash } = present(heads.at(-1));
    const held = heads.flatMap((head) => this.tree.get(head.hash)?.block ?? []);
    if (held.length === heads.length) return held;
    for (const peer of [...new Set(peers)].slice(0, PEERS_TRIED)) {
      const blocks = await this.requests.blocks(peer, { height, hash, count: heads.length }, this.failures);
      if (blocks.length === heads.length) return blocks;
    }
    return undefined;
  }

  /** One peer's word is not enough: it takes a blocking set, or proof that this epoch and its committee are past. */
  private async skipPruned(peer: Peer): Promise<boolean> {
    const { context, tree, sources } = this;
    const { committee, init } = context;
    const snapshot = (await this.requests.ask(peer, { getSnapshot: true }, this.failures))?.snapshot;
    const checked = snapshot && (await unlessRefused(checkSnapshot(context, snapshot)));
    sources.note(peer, checked !== undefined);
    const next = tree.root.height + 1;
    const pruners = sources.pruned(next).flatMap((pruner) => committee.indexOf(pruner) ?? []);
    const isCredible = checked && (checked.snapshot.epochs.length > 0 || committee.isBlocking(pruners));
    if (!isCredible || !this.isBelow(present(checked.heads.at(-1)).height)) {
      sources.forget(peer);
      return false;
    }
    if (init.skipPruned) {
      this.onSnapshot(checked);
    } else if (this.state !== 'stranded') {
      this.state = 'stranded';
      const advice = 'Reach a member that keeps more, or restart with --skip-pruned.';
      context.runtime.logger.error(
        { height: next },
        `The other members have pruned the blocks that this one lacks. ${advice}`,
      );
    }
    return false;
  }
}

/** Runs of blocks that each fit one reply. */
function cut(heads: readonly Head[]): Head[][] {
  const segments: Head[][] = [];
  let room = 0;
  for (const head of heads) {
    const bytes = head.headerBytes.length + head.header.bodyBytes;
    if (bytes > room || segments.at(-1)?.length === LOG_LIMITS.replyBlocks) {
      segments.push([]);
      room = LOG_LIMITS.replyBytes / 4;
    }
    segments.at(-1)?.push(head);
    room -= bytes;
  }
  return segments;
}

async function unlessRefused<T>(check: Promise<T>): Promise<T | undefined> {
  try {
    return await check;
  } catch (error) {
    if (error instanceof TawaError) return undefined;
    throw error;
  }
}
