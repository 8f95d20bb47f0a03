import { equalBytes, type Peer, present, TawaError } from '../runtime/index.js';
import { type Block, decodeBlock, type Head } from './block.js';
import type { BlockTree } from './block-tree.js';
import type { Context } from './context.js';
import type { Intake } from './intake.js';
import { proofFrom } from './ledger.js';
import { LOG_LIMITS } from './limits.js';
import type { EncodedProof, GetBlocks, Message, MessageBody } from './messages.js';
import { verifyCommitProof } from './proof.js';
import type { Requests } from './requests.js';
import { type CheckedSnapshot, checkSnapshot } from './snapshot.js';
import type { Sources } from './sources.js';

const PARALLEL_FETCHES = 4;
const PEERS_TRIED = 4;
const RETRY_MS = 100;
/** Further behind than this, a member asks for the log, whose proof spares it the checks of each block. */
const FAR_BEHIND = 2 * LOG_LIMITS.depth;

export interface CatchUpParts {
  readonly tree: BlockTree;
  readonly intake: Intake;
  readonly sources: Sources;
  readonly requests: Requests;
  timeoutMs(): number;
  onSnapshot(snapshot: CheckedSnapshot): void;
}

/**
 * Fetches what a member lacks. For committed blocks it gets their headers and proof from one peer, then the bodies
 * from several. Above the log it follows hashes down from a certificate or a proposal. A wrong answer or none only
 * sends it to another peer.
 */
export class CatchUp {
  state: 'level' | 'catching-up' | 'stranded' = 'level';
  private running = false;
  private failures = 0;

  constructor(
    private readonly context: Context,
    private readonly parts: CatchUpParts,
  ) {}

  /** Call it whenever something may be missing. `urgent` is for a leader, whom everyone waits for. */
  poke(urgent = false): void {
    const { tree, sources } = this.parts;
    if (!this.running && (this.missing() || sources.height > tree.root.height))
      this.context.spawn(this.run(urgent));
  }

  private missing(): { height: number; hash: Uint8Array } | undefined {
    const { tree, intake } = this.parts;
    const proposed = intake.latestProposed;
    return intake.missingBelow(tree.certified) ?? (proposed && intake.missingBelow(proposed));
  }

  private async run(urgent: boolean): Promise<void> {
    const { context } = this;
    const { tree, sources } = this.parts;
    this.running = true;
    // What is missing is usually just on its way through the tree.
    const seen = { missing: this.missing(), height: sources.height };
    const distance = Math.max(seen.height, seen.missing?.height ?? 0) - tree.root.height;
    if (!urgent && distance <= FAR_BEHIND) await context.sleep(Math.min(this.parts.timeoutMs() / 4, 1000));
    let isBehind =
      seen.height > tree.root.height || (seen.missing && this.parts.intake.missingBelow(seen.missing));
    while (isBehind && !context.stopped && !tree.ended) {
      const progressed = await this.step();
      if (progressed === undefined) break;
      this.failures = progressed ? 0 : this.failures + 1;
      if (!progressed) await context.sleep(RETRY_MS * Math.min(this.failures, 20));
      isBehind = sources.height > tree.root.height || this.missing();
    }
    this.state = 'level';
    this.running = false;
    if (!context.stopped && !tree.ended && this.missing()) this.poke();
  }

  /** Returns whether it got anywhere, or undefined if there is nothing to ask for. */
  private async step(): Promise<boolean | undefined> {
    const { tree, sources } = this.parts;
    const next = tree.root.height + 1;
    const missing = this.missing();
    const [holder] = sources.holding(next);
    const [pruner] = sources.pruned(next);
    if (pruner) return this.skipPruned(pruner);
    const isFar = missing !== undefined && missing.height - next > FAR_BEHIND;
    // The two ways take turns when one fails, so that a liar cannot keep this member on the wrong one.
    const wantsLog = !missing || (holder !== undefined || isFar) === (this.failures % 2 === 0);
    const peer = wantsLog ? (holder ?? (missing && sources.anyone()[0])) : undefined;
    if (peer) return this.fetchLog(peer);
    if (!missing) return undefined;
    const count = Math.min(
      missing.height - tree.root.height,
      Math.max(1, missing.height - tree.tip.height, 2 ** this.failures),
    );
    const blocks = await this.fetchBlocks(sources.anyone()[0], { ...missing, count });
    for (const block of blocks) this.parts.intake.add(block, false);
    return blocks.length > 0;
  }

  private async ask(peer: Peer, body: MessageBody): Promise<Message | undefined> {
    return this.parts.requests.ask(
      peer,
      body,
      this.parts.timeoutMs() * (1 + Math.min(this.failures, 30) / 2),
    );
  }

  private async fetchLog(peer: Peer): Promise<boolean> {
    const { context } = this;
    const { tree, sources } = this.parts;
    const from = tree.root.height + 1;
    const reply = await this.ask(peer, { getLog: from });
    const proof = reply?.log;
    const heads =
      proof && (await refusedAsUndefined(verifyCommitProof(context.cryptography, context.committee, proof)));
    sources.note(peer, heads?.[0].height === from);
    if (!proof || heads?.[0].height !== from) {
      if ((reply?.status?.firstHeight ?? 0) <= from) sources.forget(peer);
      return tree.root.height >= from;
    }
    if (heads.length > 8) this.state = 'catching-up';
    await this.fetchBodies(peer, heads, proof);
    return tree.root.height >= from;
  }

  private async fetchBodies(prover: Peer, heads: readonly Head[], proof: EncodedProof): Promise<void> {
    const { tree, sources } = this.parts;
    const peers = [
      ...new Set([...sources.holding(present(heads.at(-1)).height), prover, ...sources.anyone()]),
    ];
    const segments = cut(heads);
    const fetches = new Map<number, Promise<Block[] | undefined>>();
    let adoptedHeight = -1;
    for (let at = 0; at < segments.length; at++) {
      segments.slice(at, at + PARALLEL_FETCHES).forEach((segment, ahead) => {
        const first = (at + ahead) % Math.min(peers.length, PARALLEL_FETCHES);
        if (!fetches.has(at + ahead))
          fetches.set(at + ahead, this.fetchSegment([present(peers[first]), prover, ...peers], segment));
      });
      const blocks = await fetches.get(at);
      fetches.delete(at);
      if (!blocks || this.context.stopped) return;
      for (const block of blocks) {
        if (block.height !== tree.root.height + 1 || tree.ended) continue;
        // Live commits may have come in between, with proofs of their own.
        tree.adopt(block, tree.root.height === adoptedHeight ? undefined : proofFrom(proof, block.height));
        adoptedHeight = block.height;
      }
      if (this.context.ledger.backlog) await this.context.ledger.backlog;
    }
  }

  /** Oldest first. */
  private async fetchSegment(peers: readonly Peer[], heads: readonly Head[]): Promise<Block[] | undefined> {
    const { height, hash } = present(heads.at(-1));
    const held = heads.flatMap((head) => this.parts.tree.get(head.hash)?.block ?? []);
    if (held.length === heads.length) return held;
    for (const peer of [...new Set(peers)].slice(0, PEERS_TRIED)) {
      const blocks = await this.fetchBlocks(peer, { height, hash, count: heads.length });
      if (blocks.length === heads.length) return blocks;
    }
    return undefined;
  }

  /** As much of the answer as is what was asked for, oldest first. */
  private async fetchBlocks(peer: Peer | undefined, getBlocks: GetBlocks): Promise<Block[]> {
    if (!peer) return [];
    const reply = await this.ask(peer, { getBlocks });
    const blocks: Block[] = [];
    for (const encoded of reply?.blocks?.blocks.slice(0, getBlocks.count) ?? []) {
      const block = decodeBlock(this.context.cryptography, encoded);
      if (!block || !equalBytes(block.hash, blocks[0]?.header.parent ?? getBlocks.hash)) break;
      if (block.height !== getBlocks.height - blocks.length) break;
      blocks.unshift(block);
    }
    this.parts.sources.note(peer, blocks.length > 0);
    return blocks;
  }

  private async skipPruned(peer: Peer): Promise<boolean> {
    const { context } = this;
    const { tree, sources } = this.parts;
    if (this.state !== 'stranded' && !context.init.skipPruned) {
      const advice = 'Restore a backup, reach a member that keeps more, or restart with --skip-pruned.';
      context.runtime.logger.error(
        { height: tree.root.height + 1 },
        `The other members have pruned the blocks that this one lacks. ${advice}`,
      );
    }
    this.state = 'stranded';
    if (!context.init.skipPruned) return false;
    const snapshot = (await this.ask(peer, { getSnapshot: true }))?.snapshot;
    const checked = snapshot && (await refusedAsUndefined(checkSnapshot(context, snapshot)));
    const isAhead = checked !== undefined && present(checked.heads.at(-1)).height > tree.root.height;
    sources.note(peer, isAhead);
    if (isAhead && !context.stopped) this.parts.onSnapshot(checked);
    return isAhead;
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

async function refusedAsUndefined<T>(check: Promise<T>): Promise<T | undefined> {
  try {
    return await check;
  } catch (error) {
    if (error instanceof TawaError) return undefined;
    throw error;
  }
}
