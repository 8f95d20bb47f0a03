import { type Clock, type Peer, TawaError, TokenBuckets } from '../../runtime/index.js';
import { type Archive, LOG_LIMITS, type Message, type MessageBody } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import type { Voter } from '../safety/index.js';
import type { Views } from '../views/index.js';

const REQUESTS_AT_ONCE = 4;
/** A status is ten times the size of the request for it. */
const STATUSES = { perSecond: 4, burst: 16 };

/** Answers peers that are catching up. One whose turn does not come gets only this member's status, and asks another. */
export class Server {
  private readonly statuses: TokenBuckets<Peer>;
  private readonly serving = new Map<Peer, number>();

  constructor(
    clock: Clock,
    private readonly peers: Peers,
    private readonly archive: Archive,
    private readonly views: Views,
    private readonly voter: Voter,
  ) {
    this.statuses = new TokenBuckets(clock, STATUSES.perSecond, STATUSES.burst);
  }

  answer(from: Peer, message: Message): void {
    const { serving, peers } = this;
    const answers = message.request;
    const wantsData = message.getLog !== undefined || message.getBlocks || message.getSnapshot;
    const sendStatus = (): void =>
      void (this.statuses.take(from) && peers.send(from, { answers, status: this.views.status }));
    // A member that has forgotten its own views cannot help another to bound its.
    if (!wantsData && this.voter.lost) return;
    if (!wantsData || (serving.get(from) ?? 0) >= REQUESTS_AT_ONCE) return sendStatus();

    const count = (change: number): void => void serving.set(from, (serving.get(from) ?? 0) + change);
    count(1);
    const make = async (roomBytes: number): Promise<MessageBody> => ({
      answers,
      status: this.views.status,
      ...(await this.lookUp(message, Math.min(roomBytes, LOG_LIMITS.replyBytes))),
    });
    peers.reply(from, LOG_LIMITS.replyBytes, make, (isRefused) => {
      count(-1);
      if (isRefused) sendStatus();
    });
  }

  private async lookUp({ epoch, getLog, getBlocks }: Message, roomBytes: number): Promise<MessageBody> {
    try {
      if (getLog !== undefined) return { log: await this.archive.logFrom(getLog) };
      if (getBlocks) return { blocks: { blocks: await this.archive.blocks(getBlocks, roomBytes) } };
      return { snapshot: await this.archive.snapshot(epoch) };
    } catch (error) {
      if (error instanceof TawaError && error.code === 'expired') return {};
      throw error;
    }
  }
}
