import { type Peer, TawaError, TokenBuckets } from '../runtime/index.js';
import { LIMITS } from '../overlay/index.js';
import type { Archive } from './archive.js';
import type { Context } from './context.js';
import { LOG_LIMITS } from './limits.js';
import { type Message, type MessageBody, messageCodec } from './messages.js';
import { makeSnapshot } from './snapshot.js';
import type { Views } from './views.js';
import type { Voter } from './voter.js';

const REQUESTS_AT_ONCE = 4;
/** What a request costs of a peer's allowance even if its reply is small, for the reads behind it. */
const REQUEST_COST_BYTES = 32 << 10;

/** Answers peers that are catching up. One that asks for too much gets only this member's status. */
export class Server {
  private readonly allowance: TokenBuckets<Peer>;
  private readonly serving = new Map<Peer, number>();

  constructor(
    private readonly context: Context,
    private readonly archive: Archive,
    private readonly views: Views,
    private readonly voter: Voter,
  ) {
    this.allowance = new TokenBuckets(
      context.clock,
      LOG_LIMITS.servedBytesPerSecond,
      LOG_LIMITS.servedBytesPerSecond / 2,
    );
  }

  async answer(from: Peer, message: Message): Promise<void> {
    const { context, serving, allowance } = this;
    const reply = { answers: message.request, status: this.views.status };
    const wantsData = message.getLog !== undefined || message.getBlocks || message.getSnapshot;
    // A member that has forgotten its own views cannot help another to bound its.
    if (!wantsData && this.voter.lost) return;
    if (
      !wantsData ||
      (serving.get(from) ?? 0) >= REQUESTS_AT_ONCE ||
      !allowance.take(from, REQUEST_COST_BYTES)
    ) {
      return void context.send(from, reply);
    }
    serving.set(from, (serving.get(from) ?? 0) + 1);
    const bytes = messageCodec.encode({
      epoch: context.committee.epoch,
      ...reply,
      ...(await this.lookUp(message)),
    });
    serving.set(from, (serving.get(from) ?? 1) - 1);
    allowance.spend(from, bytes.length);
    if (bytes.length <= LIMITS.directBytes.payload) context.overlay.send(from, bytes, 'payload');
  }

  private async lookUp({ epoch, getLog, getBlocks }: Message): Promise<MessageBody> {
    try {
      if (getLog !== undefined) return { log: await this.archive.logFrom(getLog) };
      if (getBlocks) return { blocks: { blocks: await this.archive.blocks(getBlocks) } };
      return { snapshot: await makeSnapshot(this.context.ledger, epoch) };
    } catch (error) {
      if (error instanceof TawaError && error.code === 'expired') return {};
      throw error;
    }
  }
}
