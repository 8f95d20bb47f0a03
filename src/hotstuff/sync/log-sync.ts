import { type Lifetime, type Peer, present, TawaError } from '../../runtime/index.js';
import {
  type Block,
  type EncodedProof,
  type Head,
  type Ledger,
  LOG_LIMITS,
  proofFrom,
} from '../chain/index.js';
import {
  type BlockTree,
  type CheckedSnapshot,
  checkSnapshot,
  type Proven,
  type Verifier,
  verifyCommitProof,
} from '../safety/index.js';
import { bytesOf } from './fetch-window.js';
import type { Requests } from './requests.js';
import type { Sources } from './sources.js';

/** Bodies come from this many peers at a time, if the window has room. Under broadcast no uplink is idle. */
const PARALLEL_PEERS = { 'to-leader': 4, broadcast: 16 };
/** A peer queues no more. */
const FETCHES_PER_PEER = 4;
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
  private provenHeight = 0;
  private running = false;
  private failures = 0;
  /** How often each peer that claims to hold the next block has been asked for it. */
  private readonly tries = new Map<Peer, number>();

  constructor(
    private readonly scope: Lifetime,
    private readonly verifier: Verifier,
    private readonly ledger: Pick<Ledger, 'backlog'>,
    private readonly tree: BlockTree,
    private readonly sources: Sources,
    private readonly requests: Requests,
    /** Undefined if the member must not skip pruned blocks. */
    private readonly onSnapshot: ((snapshot: CheckedSnapshot) => void) | undefined,
  ) {}

  /** Whether the log is proven to go on for more than a pipeline. */
  get isFarBehind(): boolean {
    return this.state !== 'level' && this.provenHeight - this.tree.root.height > LOG_LIMITS.depth;
  }

  /** Call it whenever a peer has spoken of its log. It is `urgent` if the peer has left this epoch. */
  poke(urgent = false): void {
    if (!this.running && this.isBelow(this.sources.height)) this.scope.spawn(this.run(urgent));
  }

  private isBelow(height: number): boolean {
    return !this.scope.stopped && !this.tree.ended && this.tree.root.height < height;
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
    const { verifier, tree, sources, scope } = this;
    const reply = await this.requests.ask(peer, { getLog: from }, this.failures);
    const proof = reply?.log;
    const proven =
      proof && (await unlessRefused(verifyCommitProof(verifier.cryptography, verifier.committee, proof)));
    sources.note(peer, proven?.heads[0].height === from);
    if (!proof || proven?.heads[0].height !== from) {
      if ((reply?.status?.firstHeight ?? 0) <= from) sources.forget(peer);
      return tree.root.height >= from;
    }
    this.provenHeight = present(proven.heads.at(-1)).height;
    this.state = proven.heads.length > 8 ? 'catching-up' : 'level';
    await this.fetchBodies(peer, proven, proof);
    if (!scope.stopped) tree.certify(proven.certificate);
    return tree.root.height >= from;
  }

  private async fetchBodies(prover: Peer, proven: Proven, proof: EncodedProof): Promise<void> {
    const { tree, sources, requests, scope, ledger } = this;
    const fetches: { readonly bytes: number; readonly blocks: Promise<Block[] | undefined> }[] = [];
    let rest: readonly Head[] = proven.heads;
    let adoptedHeight = -1;
    for (;;) {
      // Once the log reaches the live blocks that wait for it, they commit without being fetched.
      rest = rest.filter((head) => head.height > tree.root.height);
      while (rest.length > 0) {
        const segment = firstSegment(rest, requests.requestBytes);
        const bytes = bytesOf(segment);
        const outBytes = fetches.reduce((sum, fetch) => sum + fetch.bytes, 0);
        if (!requests.window.fits(bytes, outBytes)) break;
        const holders = sources.holding(present(segment.at(-1)).height);
        const firsts = this.firstChoices(holders.length > 0 ? holders : [prover]);
        if (fetches.length >= FETCHES_PER_PEER * firsts.length) break;
        const order = [present(firsts[0]), prover, ...holders, ...sources.anyone()];
        fetches.push({ bytes, blocks: this.fetchSegment(order, segment) });
        rest = rest.slice(segment.length);
      }
      const blocks = await fetches.shift()?.blocks;
      if (!blocks || scope.stopped) return;
      for (const block of blocks) {
        if (block.height !== tree.root.height + 1 || tree.ended) continue;
        // Live commits may have come in between, with proofs of their own.
        const isCovered = tree.root.height === adoptedHeight;
        tree.adopt(block, proven, isCovered ? undefined : proofFrom(proof, block.height));
        adoptedHeight = block.height;
      }
      if (ledger.backlog) await ledger.backlog;
    }
  }

  /** The least busy first. The leader has the least to spare, so it gets no part of its own. */
  private firstChoices(holders: readonly Peer[]): Peer[] {
    const { sources, requests } = this;
    return sources
      .promptest(sources.withoutLeader(holders))
      .slice(0, PARALLEL_PEERS[this.verifier.committee.settings.batches])
      .sort((left, right) => requests.outAt(left) - requests.outAt(right));
  }

  private async fetchSegment(peers: readonly Peer[], heads: readonly Head[]): Promise<Block[] | undefined> {
    const held = heads.flatMap((head) => this.tree.get(head.hash)?.block ?? []);
    if (held.length === heads.length) return held;
    // A busy peer may send only the newest of them.
    const blocks: Block[] = [];
    for (const peer of [...new Set(peers)].slice(0, PEERS_TRIED)) {
      const count = heads.length - blocks.length;
      const { height, hash } = present(heads[count - 1]);
      const bytes = bytesOf(heads.slice(0, count));
      blocks.unshift(...(await this.requests.blocks(peer, { height, hash, count }, bytes, this.failures)));
      if (blocks.length === heads.length) return blocks;
    }
    return undefined;
  }

  /** One peer's word is not enough: it takes a blocking set, or proof that this epoch and its committee are past. */
  private async skipPruned(peer: Peer): Promise<boolean> {
    const { tree, sources, scope } = this;
    const { committee } = this.verifier;
    const snapshot = (await this.requests.ask(peer, { getSnapshot: true }, this.failures))?.snapshot;
    const valid = snapshot && (await unlessRefused(checkSnapshot(this.verifier, snapshot)));
    sources.note(peer, valid !== undefined);
    const next = tree.root.height + 1;
    const pruners = sources.pruned(next).flatMap((pruner) => committee.indexOf(pruner) ?? []);
    const isCredible = valid && (valid.snapshot.epochs.length > 0 || committee.isBlocking(pruners));
    if (!isCredible || !this.isBelow(present(valid.heads.at(-1)).height)) {
      sources.forget(peer);
      return false;
    }
    if (this.onSnapshot) {
      this.onSnapshot(valid);
    } else if (this.state !== 'stranded') {
      this.state = 'stranded';
      const advice = 'Reach a member that keeps more, or restart with --skip-pruned.';
      scope.logger.error(
        { height: next },
        `The other members have pruned the blocks that this one lacks. ${advice}`,
      );
    }
    return false;
  }
}

/** The first blocks, as many as fit one reply of this size, and at least one. */
function firstSegment(heads: readonly Head[], roomBytes: number): Head[] {
  const segment: Head[] = [];
  for (const head of heads.slice(0, LOG_LIMITS.replyBlocks)) {
    roomBytes -= bytesOf([head]);
    if (roomBytes < 0 && segment.length > 0) break;
    segment.push(head);
  }
  return segment;
}

async function unlessRefused<T>(check: Promise<T>): Promise<T | undefined> {
  try {
    return await check;
  } catch (error) {
    if (error instanceof TawaError) return undefined;
    throw error;
  }
}
