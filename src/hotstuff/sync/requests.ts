import { equalBytes, type Peer, type Scope } from '../../runtime/index.js';
import { type Block, type GetBlocks, LOG_LIMITS, type Message, type MessageBody } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import type { Verifier } from '../safety/index.js';
import { bytesOf, FetchWindow } from './fetch-window.js';
import type { Sources } from './sources.js';

const RETRY_MS = 100;
/** Enough to ask two members for a named batch. Fetching its block whole as well would only choke the link. */
const REBUILD_MS = 4000;
/** A peer lags by one step for each time that its blocks take this many times as long as expected. */
const LAG_FACTOR = 1.5;

/** Asks peers for things, and pairs the replies with the requests. The callers bound how many are out. */
export class Requests {
  readonly window: FetchWindow;
  private readonly open = new Map<
    number,
    { readonly peer: Peer; settle(reply: Message | undefined): void }
  >();
  /** Requests for blocks by peer, whether sent or waiting for the window. */
  private readonly loads = new Map<Peer, number>();
  private last: number;

  constructor(
    private readonly scope: Scope,
    private readonly peers: Peers,
    private readonly verifier: Verifier,
    private readonly sources: Sources,
    readonly viewTimeoutMs: () => number,
    /** Given if batches are broadcast. */
    private readonly broadcast?: { readonly isRebuilding: boolean; readonly isAway: boolean },
  ) {
    this.window = new FetchWindow(scope, () => broadcast?.isAway ?? false);
    // A reply to a request from before a restart must not be taken for a new one's.
    this.last = scope.random.below(2 ** 32);
  }

  /** Resolves to undefined if no reply comes in time. The more `failures` so far and `bytes` due, the longer that is. */
  ask(peer: Peer, body: MessageBody, failures: number, bytes = 0): Promise<Message | undefined> {
    const { window, scope, peers } = this;
    const request = ++this.last;
    const sentAtMs = scope.nowMs();
    const transferMs = bytes > 0 ? window.expectedMs(bytes) : 0;
    const timeoutMs = this.viewTimeoutMs() * (1 + Math.min(failures, 16) / 4) + transferMs;
    return new Promise((resolve) => {
      const settle = (reply: Message | undefined): void => {
        timer.cancel();
        this.open.delete(request);
        if (reply) window.noteRoundTrip(scope.nowMs() - sentAtMs);
        resolve(reply);
      };
      const timer = scope.after(timeoutMs, () => settle(undefined));
      this.open.set(request, { peer, settle });
      if (!peers.send(peer, { ...body, request })) settle(undefined);
    });
  }

  replied(from: Peer, reply: Message): void {
    const request = this.open.get(reply.answers ?? 0);
    if (request?.peer === from) request.settle(reply);
  }

  /** How much to ask one peer for. Two such requests fit the window, so the link does not idle between them. */
  get requestBytes(): number {
    return Math.min(LOG_LIMITS.replyBytes, this.window.bytes / 2);
  }

  /** How many requests for blocks this peer has yet to answer. */
  outAt(peer: Peer): number {
    return this.loads.get(peer) ?? 0;
  }

  /** Waits for room for about `bytes` in the window. Returns as much of the answer as was asked for, oldest first. */
  async blocks(peer: Peer, getBlocks: GetBlocks, bytes: number, failures: number): Promise<Block[]> {
    const { window, scope, verifier } = this;
    this.loads.set(peer, this.outAt(peer) + 1);
    const flight = await window.enter(bytes);
    const reply = await this.ask(peer, { getBlocks }, failures, bytes);
    this.loads.set(peer, this.outAt(peer) - 1);
    const tookMs = scope.nowMs() - flight.sentAtMs;
    const blocks: Block[] = [];
    for (const encoded of reply?.blocks?.blocks.slice(0, getBlocks.count) ?? []) {
      const block = verifier.decodeBlock(encoded);
      if (!block || !equalBytes(block.hash, blocks[0]?.header.parent ?? getBlocks.hash)) break;
      blocks.unshift(block);
    }
    this.sources.note(peer, blocks.length > 0);
    this.sources.noteLag(peer, Math.floor(tookMs / (LAG_FACTOR * window.expectedMs(bytes))));
    window.end(flight, reply && blocks.length === 0 ? undefined : bytesOf(blocks));
    return blocks;
  }

  /** What is missing is usually just on its way through the tree. */
  allowForTree(): Promise<void> {
    const waitMs = Math.min(this.viewTimeoutMs() / 4, 1000);
    return this.scope.sleep(this.broadcast?.isRebuilding ? REBUILD_MS : waitMs);
  }

  backOff(failures: number): Promise<void> {
    return this.scope.sleep(RETRY_MS * Math.min(failures, 10));
  }
}
