import { equalBytes, type Peer } from '../runtime/index.js';
import type { Block } from './block.js';
import type { Context } from './context.js';
import type { GetBlocks, Message, MessageBody } from './messages.js';
import type { Sources } from './sources.js';

const RETRY_MS = 100;

/** Asks peers for things, and pairs the replies with the requests. The callers bound how many are out. */
export class Requests {
  private readonly open = new Map<
    number,
    { readonly peer: Peer; settle(reply: Message | undefined): void }
  >();
  private last: number;

  constructor(
    private readonly context: Context,
    private readonly sources: Sources,
    readonly viewTimeoutMs: () => number,
  ) {
    // A reply to a request from before a restart must not be taken for a new one's.
    this.last = context.runtime.random.below(2 ** 32);
  }

  /** Resolves to undefined if no reply comes in time. The more `failures` so far, the longer that is. */
  ask(peer: Peer, body: MessageBody, failures: number): Promise<Message | undefined> {
    const request = ++this.last;
    return new Promise((resolve) => {
      const settle = (reply: Message | undefined): void => {
        timer.cancel();
        this.open.delete(request);
        resolve(reply);
      };
      const timer = this.context.after(this.viewTimeoutMs() * (1 + Math.min(failures, 16) / 4), () =>
        settle(undefined),
      );
      this.open.set(request, { peer, settle });
      if (!this.context.send(peer, { ...body, request })) settle(undefined);
    });
  }

  replied(from: Peer, reply: Message): void {
    const request = this.open.get(reply.answers ?? 0);
    if (request?.peer === from) request.settle(reply);
  }

  /** As much of the answer as is what was asked for, oldest first. */
  async blocks(peer: Peer, getBlocks: GetBlocks, failures: number): Promise<Block[]> {
    const reply = await this.ask(peer, { getBlocks }, failures);
    const blocks: Block[] = [];
    for (const encoded of reply?.blocks?.blocks.slice(0, getBlocks.count) ?? []) {
      const block = this.context.decodeBlock(encoded);
      if (!block || !equalBytes(block.hash, blocks[0]?.header.parent ?? getBlocks.hash)) break;
      blocks.unshift(block);
    }
    this.sources.note(peer, blocks.length > 0);
    return blocks;
  }

  /** What is missing is usually just on its way through the tree. */
  allowForTree(): Promise<void> {
    return this.context.sleep(Math.min(this.viewTimeoutMs() / 4, 1000));
  }

  backOff(failures: number): Promise<void> {
    return this.context.sleep(RETRY_MS * Math.min(failures, 10));
  }
}
