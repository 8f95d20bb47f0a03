import type { Committee } from '../committee/index.js';
import {
  type Aggregate,
  type Certificate,
  type Cryptography,
  decodeSigners,
  type Encoded,
  type Purpose,
  statement,
} from '../crypto/index.js';
import { type Overlay, VotePool } from '../overlay/index.js';
import {
  Bans,
  type Clock,
  type Lane,
  type Peer,
  type Runtime,
  type Timer,
  TokenBuckets,
  toHex,
} from '../runtime/index.js';
import type { Epoch } from '../topology/index.js';
import { isSignedByOrigin, measure } from './batches.js';
import { type Block, decodeBlock, type Head } from './block.js';
import type { Ledger } from './ledger.js';
import { BATCH_OVERHEAD_BYTES, LOG_LIMITS, maxHeaderBytes } from './limits.js';
import { type Batch, type EncodedBlock, type Message, type MessageBody, messageCodec } from './messages.js';
import { type Rules, rulesFor } from './rules.js';
import type { HotStuffInit } from './types.js';

/** What the parts of one epoch's replica share. */
export class Context {
  readonly runtime: Runtime;
  readonly clock: Clock;
  readonly overlay: Overlay;
  readonly cryptography: Cryptography;
  readonly epoch: Epoch;
  readonly committee: Committee;
  readonly genesis: Head;
  readonly rules: Rules;
  /** Undefined if this node only follows the epoch. */
  readonly self: number | undefined;
  /** Everyone else in the committee. */
  readonly others: readonly Peer[];
  stopped = false;
  private readonly previous: Committee | undefined;
  private readonly messages: TokenBuckets<Peer>;
  private readonly checks: TokenBuckets<Peer>;
  private readonly bans: Bans<Peer>;
  private readonly timers = new Set<Timer>();

  constructor(
    readonly init: HotStuffInit,
    readonly ledger: Ledger,
  ) {
    this.runtime = init.runtime;
    this.clock = init.runtime.clock;
    this.overlay = init.overlay;
    this.cryptography = init.cryptography;
    this.epoch = ledger.era.epoch;
    this.genesis = ledger.era.genesis;
    this.committee = this.epoch.committee;
    this.previous = ledger.eras.at(-2)?.epoch.committee;
    const standard = rulesFor(this.committee.settings.commitRule);
    this.rules = init.rules?.(standard) ?? standard;
    this.self = this.committee.indexOf(init.overlay.self);
    this.others = this.committee.peers.filter((peer) => peer !== init.overlay.self);
    this.bans = new Bans(this.clock, LOG_LIMITS.banMs);
    this.messages = new TokenBuckets(this.clock, LOG_LIMITS.messagesPerSecond, LOG_LIMITS.messagesPerSecond);
    this.checks = new TokenBuckets(this.clock, LOG_LIMITS.checksPerSecond, LOG_LIMITS.checksPerSecond);
  }

  send(to: Peer | readonly Peer[], body: MessageBody, lane: Lane = 'control'): boolean {
    return (
      !this.stopped &&
      this.overlay.send(to, messageCodec.encode({ epoch: this.committee.epoch, ...body }), lane)
    );
  }

  after(delayMs: number, action: () => void): Timer {
    if (this.stopped) return { cancel: () => undefined };
    const timer = this.clock.after(delayMs, () => {
      this.timers.delete(timer);
      action();
    });
    this.timers.add(timer);
    return { cancel: () => this.timers.delete(timer) && timer.cancel() };
  }

  /** Never resolves if the replica stops first. */
  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.after(delayMs, resolve));
  }

  /** Runs work that nobody awaits. It fails only if the member cannot go on. */
  spawn(work: Promise<unknown>): void {
    work.catch((error: unknown) => this.stopped || this.runtime.fail(error));
  }

  stop(): void {
    this.stopped = true;
    for (const timer of this.timers) timer.cancel();
  }

  /** What is signed about a view of this epoch. */
  statement(purpose: Purpose, view: number, digest?: Uint8Array): Uint8Array {
    return statement(
      purpose,
      this.committee.chainId,
      { epoch: this.committee.epoch, view, sequence: 0, phase: 0 },
      digest,
    );
  }

  /** Gathers single signatures, and ignores whoever sends a bad one. */
  pool(message: Uint8Array): VotePool {
    const { cryptography, committee } = this;
    const onInvalid = (member: number): void => this.ban(committee.peerOf(member), 'signature');
    return new VotePool({ cryptography, committee, message, self: this.self ?? -1, onInvalid });
  }

  async isSignedByQuorum(message: Uint8Array, aggregate: Aggregate | undefined): Promise<boolean> {
    if (!aggregate || !this.committee.isQuorum(aggregate.signers.members)) return false;
    return this.cryptography.verify(this.committee, [
      { message, signers: aggregate.signers, signature: aggregate.signature },
    ]);
  }

  /** Returns the certificate if it is a block's and valid, and bans the peer that sent it if not. */
  async checkCertificate(from: Peer, encoded: Encoded<Certificate>): Promise<Certificate | undefined> {
    const certificate = this.decodeCertificate(encoded);
    if (certificate && (await this.overlay.verify([certificate]))) return certificate;
    return void this.ban(from, 'certificate');
  }

  /** Undefined if the peer is banned or too talkative, or the message is malformed or padded. */
  decodeMessage(from: Peer, bytes: Uint8Array): Message | undefined {
    if (this.isBanned(from) || !this.messages.take(from)) return undefined;
    const message = messageCodec.decode(bytes);
    if (!message) return void this.ban(from, 'malformed');
    // A field that is kept keeps its whole message in memory. Of a reply only what was asked for is kept.
    const { batch, overdue, approval, change, log, blocks, snapshot } = message;
    const contentBytes = ((batch ?? overdue)?.transactions ?? (approval ?? change)?.config)?.length ?? 0;
    const otherBytes =
      (batch ?? overdue) ? 2 * BATCH_OVERHEAD_BYTES : 2 * maxHeaderBytes(this.committee.size);
    // Another epoch's certificates may be larger, and are not kept either.
    const isKept =
      (batch ?? overdue) || (message.epoch === this.committee.epoch && !(log ?? blocks ?? snapshot));
    const fits = !isKept || bytes.length <= contentBytes + otherBytes;
    return fits ? message : void this.ban(from, 'malformed');
  }

  /** For a block from a peer. Undefined if it is malformed or past a limit, before it takes up any room. */
  decodeBlock(encoded: EncodedBlock): Block | undefined {
    const headerLimit = maxHeaderBytes(this.committee.size);
    const block = encoded.header.length <= headerLimit ? decodeBlock(this.cryptography, encoded) : undefined;
    if (!block || block.body.batches.length > LOG_LIMITS.batchesPerBlock) return undefined;
    const { batches, change } = block.body;
    // A transaction's length takes at most as many bytes as the transaction counts for.
    const batchesLimit = 2 * this.committee.settings.blockBytes + BATCH_OVERHEAD_BYTES * batches.length;
    return encoded.body.length <= batchesLimit + (change ? LOG_LIMITS.configBytes + headerLimit : 0)
      ? block
      : undefined;
  }

  /** Checks the form of a block's certificate, not its signature. */
  decodeCertificate(encoded: Encoded<Certificate>): Certificate | undefined {
    const { epoch, phase } = encoded.round;
    return epoch === this.committee.epoch && phase === 0
      ? decodeSigners<Certificate>(encoded, this.committee)
      : undefined;
  }

  /**
   * What a batch takes of a block, or undefined if it can never be in one. Members of the epoch before may still
   * be origins, so that leaving the committee loses nothing that they had accepted.
   */
  checkBatch(batch: Batch): number | undefined {
    const { committee, previous, cryptography } = this;
    const origin = toHex(batch.origin);
    if ((committee.indexOf(origin) ?? previous?.indexOf(origin)) === undefined) return undefined;
    const cost = measure(batch.transactions)?.cost ?? Infinity;
    return cost <= committee.settings.blockBytes && isSignedByOrigin(cryptography, committee.chainId, batch)
      ? cost
      : undefined;
  }

  /** Whether a peer's message may cost another BLS check now. */
  mayCheck(peer: Peer): boolean {
    return this.checks.take(peer);
  }

  /** For what no correct member ever sends. */
  ban(peer: Peer, reason: string): void {
    if (peer === this.overlay.self || !this.bans.add(peer)) return;
    this.runtime.logger.warn(
      { member: this.committee.indexOf(peer), reason },
      "ignoring a member's messages for a while",
    );
  }

  isBanned(peer: Peer): boolean {
    return this.bans.has(peer);
  }
}
