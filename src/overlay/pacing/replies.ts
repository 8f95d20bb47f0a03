import type { Peer, Runtime, Timer, Transport } from '../../runtime/index.js';
import { LIMITS } from '../frames/index.js';
import type { UplinkShare } from './uplink-share.js';

/** How often a closed share is looked at again, at the least and at the most. */
const POLL_MS = { least: 1, most: 25 };

/** A favoured reply counts as this much smaller than it is. */
const FAVOUR = 16;

/** A frame that is at hand, or one that has to be read from the disk. */
export type Reply =
  | { readonly bytes: number; readonly isFavoured: boolean; frame(): Uint8Array | undefined }
  | { readonly bytes: number; read(roomBytes: number): Promise<Uint8Array | undefined>; refused(): void };

function costOf(reply: Reply): number {
  return 'frame' in reply && reply.isFavoured ? reply.bytes / FAVOUR : reply.bytes;
}

interface Waiting {
  readonly reply: Reply;
  readonly atMs: number;
}

interface Asker {
  readonly peer: Peer;
  waiting: Waiting[];
  /** The bytes that it has been served, on a count that all askers share. */
  servedTo: number;
  servedAtMs: number;
}

/**
 * Sends what peers have asked for, behind the member's proposals. The askers divide the uplink's share by bytes, as
 * in fair queueing, so one that asks seldom is served first. A reply is made only at its turn.
 */
export class Replies {
  private readonly askers = new Map<Peer, Asker>();
  private readonly active = new Set<Asker>();
  /** Where the latest reply began on the shared count. An asker that was away gets no credit for that. */
  private servedTo = 0;
  private readsFromMs = 0;
  private timer: Timer | undefined;
  private stopped = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly transport: Transport,
    readonly share: UplinkShare,
  ) {}

  /** Returns false if the peer already waits for too much. */
  offer(peer: Peer, reply: Reply): boolean {
    const asker = this.askers.get(peer) ?? { peer, waiting: [], servedTo: 0, servedAtMs: -Infinity };
    const waitingBytes = asker.waiting.reduce((sum, other) => sum + other.reply.bytes, 0);
    const isFull = asker.waiting.length >= LIMITS.waitingReplies || waitingBytes >= LIMITS.waitingReplyBytes;
    if (this.stopped || isFull) return false;
    this.askers.set(peer, asker);
    asker.servedTo = Math.max(asker.servedTo, this.servedTo);
    asker.waiting.push({ reply, atMs: this.runtime.clock.nowMs() });
    this.active.add(asker);
    if (!this.timer || this.share.isOpen) this.serve();
    return true;
  }

  stop(): void {
    this.stopped = true;
    this.timer?.cancel();
    this.active.clear();
  }

  private serve(): void {
    const { share } = this;
    for (let next; share.isOpen && (next = this.next());) this.start(next.asker, next.waiting);
    if (this.timer || this.active.size === 0) return;
    const waitMs = Math.max(share.idleInMs, this.readsFromMs - this.runtime.clock.nowMs());
    const pollMs = waitMs > 0 ? Math.min(Math.max(waitMs, POLL_MS.least), POLL_MS.most) : POLL_MS.most;
    this.timer = this.runtime.clock.after(pollMs, () => {
      this.timer = undefined;
      for (const asker of this.active) this.dropStale(asker);
      this.serve();
    });
  }

  /** The reply that would end first on the shared count. One whose asker does not read what it has been sent waits. */
  private next(): { asker: Asker; waiting: Waiting } | undefined {
    const mayRead = this.readsFromMs <= this.runtime.clock.nowMs();
    let first: { asker: Asker; waiting: Waiting; end: number } | undefined;
    for (const asker of this.active) {
      const waiting = asker.waiting.find(({ reply }) => mayRead || 'frame' in reply);
      if (!waiting) continue;
      const end = asker.servedTo + costOf(waiting.reply);
      const isEarlier = !first || (end - first.end || asker.servedAtMs - first.asker.servedAtMs) < 0;
      if (isEarlier && this.transport.queuedBytes(asker.peer) < LIMITS.unsentReplyBytes)
        first = { asker, waiting, end };
    }
    return first;
  }

  private start(asker: Asker, waiting: Waiting): void {
    const { clock, fail } = this.runtime;
    const { reply } = waiting;
    const startMs = clock.nowMs();
    asker.waiting.splice(asker.waiting.indexOf(waiting), 1);
    if (asker.waiting.length === 0) this.active.delete(asker);
    this.servedTo = Math.max(this.servedTo, asker.servedTo);
    asker.servedTo += costOf(reply);
    asker.servedAtMs = startMs;
    if ('frame' in reply) return this.send(asker, reply, reply.frame());

    // One read at a time, and a rest as long as it took: small replies can cost the disk and the core much.
    this.readsFromMs = Infinity;
    const finish = (frame: Uint8Array | undefined): void => {
      this.readsFromMs = 2 * clock.nowMs() - startMs;
      this.send(asker, reply, frame);
      this.timer?.cancel();
      this.timer = undefined;
      this.serve();
    };
    reply.read(this.share.replyBytes).then(finish, (error: unknown) => this.stopped || fail(error));
  }

  private send(asker: Asker, expected: Reply, frame: Uint8Array | undefined): void {
    if (!frame || this.stopped) return;
    asker.servedTo += Math.max(0, frame.length - expected.bytes);
    this.share.noteReply(frame.length);
    this.transport.send(asker.peer, 'payload', frame);
  }

  /** By now the asker has turned to someone else, or should. */
  private dropStale(asker: Asker): void {
    const staleMs = this.runtime.clock.nowMs() - LIMITS.replyWaitMs;
    for (let [oldest] = asker.waiting; oldest && oldest.atMs < staleMs; [oldest] = asker.waiting) {
      asker.waiting.shift();
      if ('refused' in oldest.reply) oldest.reply.refused();
    }
    if (asker.waiting.length === 0) this.active.delete(asker);
  }
}
