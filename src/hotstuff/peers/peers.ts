import type { Committee } from '../../committee/index.js';
import { LIMITS, type Overlay, type OverlayStatus } from '../../overlay/index.js';
import { Bans, type Lane, type Peer, type Scope, TokenBuckets } from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import {
  BATCH_OVERHEAD_BYTES,
  LOG_LIMITS,
  maxHeaderBytes,
  type Message,
  type MessageBody,
  messageCodec,
} from '../chain/index.js';

/** The committee as one replica talks to it. */
export class Peers {
  readonly committee: Committee;
  /** This node, and its number unless it only follows the epoch. */
  readonly node: Peer;
  readonly self: number | undefined;
  /** Everyone else in the committee. */
  readonly others: readonly Peer[];
  private readonly messages: TokenBuckets<Peer>;
  private readonly checks: TokenBuckets<Peer>;
  private readonly bans: Bans<Peer>;

  constructor(
    private readonly scope: Scope,
    private readonly overlay: Overlay,
    readonly epoch: Epoch,
  ) {
    this.committee = epoch.committee;
    this.node = overlay.self;
    this.self = this.committee.indexOf(overlay.self);
    this.others = this.committee.peers.filter((peer) => peer !== overlay.self);
    this.bans = new Bans(scope, overlay.self, LIMITS.banMs);
    this.messages = new TokenBuckets(scope, LOG_LIMITS.messagesPerSecond, LOG_LIMITS.messagesPerSecond);
    this.checks = new TokenBuckets(scope, LOG_LIMITS.checksPerSecond, LOG_LIMITS.checksPerSecond);
  }

  /** Where the members stand now. */
  get route(): Pick<OverlayStatus, 'plan' | 'tree'> {
    return this.overlay.status(this.committee.epoch);
  }

  /** To peers, or to a member by its number. */
  send(to: number | Peer | readonly Peer[], body: MessageBody, lane: Lane = 'control'): boolean {
    const peers = typeof to === 'number' ? this.committee.peerOf(to) : to;
    return !this.scope.stopped && this.overlay.send(peers, this.encode(body), lane);
  }

  /** A large message that goes behind proposals. `make` is called at its turn, and `onSettled` before that or instead. */
  reply(
    to: Peer,
    bytes: number,
    make: (roomBytes: number) => Promise<MessageBody> | MessageBody | undefined,
    onSettled: (isRefused: boolean) => void,
  ): void {
    const read = async (roomBytes: number): Promise<Uint8Array | undefined> => {
      onSettled(false);
      const body = this.scope.stopped ? undefined : await make(roomBytes);
      return body && this.encode(body);
    };
    this.overlay.reply(to, { bytes, read, refused: () => onSettled(true) });
  }

  /** Undefined if the peer is banned or too talkative, or the message is malformed or padded. */
  decode(from: Peer, bytes: Uint8Array): Message | undefined {
    if (this.isBanned(from) || !this.messages.take(from)) return undefined;
    const message = messageCodec.decode(bytes);
    if (!message) return void this.ban(from, 'malformed');
    // A field that is kept keeps its whole message in memory. Of a reply only what was asked for is kept.
    const { batch, overdue, broadcast, approval, change, log, blocks, snapshot } = message;
    const batchBytes = (batch ?? overdue)?.transactions ?? broadcast;
    const contentBytes = (batchBytes ?? (approval ?? change)?.config)?.length ?? 0;
    const otherBytes = batchBytes ? 2 * BATCH_OVERHEAD_BYTES : 2 * maxHeaderBytes(this.committee.size);
    // Another epoch's certificates may be larger, and are not kept either.
    const isKept =
      batchBytes ||
      message.getBlocks ||
      message.getSnapshot ||
      message.getLog !== undefined ||
      (message.epoch === this.committee.epoch && !(log ?? blocks ?? snapshot));
    const fits = !isKept || bytes.length <= contentBytes + otherBytes;
    return fits ? message : void this.ban(from, 'malformed');
  }

  /** Whether a peer's message may cost another BLS check now. */
  mayCheck(peer: Peer): boolean {
    return this.checks.take(peer);
  }

  ban(peer: Peer, reason: string): void {
    if (!this.bans.add(peer)) return;
    const member = this.committee.indexOf(peer);
    this.scope.logger.warn({ member, reason }, "ignoring a member's messages for a while");
  }

  /** For a member whose signature has failed in a tally. */
  readonly blame = (member: number): void => this.ban(this.committee.peerOf(member), 'signature');

  isBanned(peer: Peer): boolean {
    return this.bans.has(peer);
  }

  private encode(body: MessageBody): Uint8Array {
    return messageCodec.encode({ epoch: this.committee.epoch, ...body });
  }
}
