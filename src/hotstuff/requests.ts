import type { Peer } from '../runtime/index.js';
import type { Context } from './context.js';
import type { Message, MessageBody } from './messages.js';

/** Pairs requests with their replies. The caller bounds how many are out. */
export class Requests {
  private readonly open = new Map<
    number,
    { readonly peer: Peer; settle(reply: Message | undefined): void }
  >();
  private last: number;

  constructor(private readonly context: Context) {
    // A reply to a request from before a restart must not be taken for a new one's.
    this.last = context.runtime.random.below(2 ** 32);
  }

  /** Resolves to undefined if no reply comes in time. */
  ask(peer: Peer, body: MessageBody, timeoutMs: number): Promise<Message | undefined> {
    const request = ++this.last;
    return new Promise((resolve) => {
      const settle = (reply: Message | undefined): void => {
        timer.cancel();
        this.open.delete(request);
        resolve(reply);
      };
      const timer = this.context.after(timeoutMs, () => settle(undefined));
      this.open.set(request, { peer, settle });
      if (!this.context.send(peer, { ...body, request })) settle(undefined);
    });
  }

  replied(from: Peer, reply: Message): void {
    const request = this.open.get(reply.answers ?? 0);
    if (request?.peer === from) request.settle(reply);
  }
}
