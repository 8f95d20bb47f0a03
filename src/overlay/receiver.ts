import { decodeSigners } from '../crypto/index.js';
import { equalBytes, HASH_BYTES, TokenBuckets } from '../runtime/index.js';
import type { Context } from './context.js';
import { headerEvidence } from './evidence.js';
import type { Feeding } from './feeding.js';
import { verifyHeader } from './header.js';
import { LIMITS } from './limits.js';
import {
  type FrameBody,
  type Header,
  headerCodec,
  type Part,
  type Report,
  type SecondChance,
  type SignedHeader,
} from './messages.js';
import type { OpenRounds } from './open-rounds.js';
import type { Sequence } from './sequence.js';

export interface ReceiverHooks {
  /** The frame is for a view, or from a leader, that is not known here yet. */
  park(sender: number, view: number, frame: Uint8Array): void;
  /** A new header has passed its checks. */
  accepted(sequence: Sequence, header: Header): void;
}

/** Checks the frames of an epoch's rounds, and hands each to its sequence. */
export class Receiver {
  private readonly rivalChecks: TokenBuckets<number>;

  constructor(
    private readonly context: Context,
    private readonly rounds: OpenRounds,
    private readonly feeding: Feeding,
    private readonly hooks: ReceiverHooks,
  ) {
    this.rivalChecks = new TokenBuckets(context.clock, 1, 4);
  }

  receive(sender: number, body: FrameBody, frame: Uint8Array): void {
    const { rounds, feeding } = this;
    const { piece, report, acknowledgement, secondChance, fetch, attach } = body;
    if (piece) {
      this.sequenceOf(sender, piece.header, frame)?.addPiece(sender, piece, frame);
    } else if (report) {
      const parts = this.partsOf(sender, report);
      if (parts && this.isOpen(sender, report.view, frame)) {
        rounds.rumour(report, sender)?.ballot(report.phase, sender).reported(sender, parts);
      }
    } else if (acknowledgement) {
      const ballot = rounds.find(acknowledgement)?.existingBallot(acknowledgement.phase);
      const parts = ballot && this.partsOf(sender, acknowledgement);
      if (parts) ballot.acknowledged(sender, parts);
    } else if (secondChance) {
      this.secondChance(sender, secondChance, frame);
    } else if (fetch) {
      const assembly = rounds.find(fetch)?.assembly;
      if (assembly) feeding.serve(sender, assembly, fetch.indices);
    } else if (attach) {
      const sequence = rounds.find(attach);
      if (sequence?.assembly) feeding.attach(sender, sequence.route.tree);
    }
  }

  private secondChance(sender: number, message: SecondChance, frame: Uint8Array): void {
    const { header, view, phase, holders } = message;
    if (phase >= LIMITS.phases || holders.length > LIMITS.holders)
      return this.context.ban(sender, 'malformed');
    if (header ? !this.sequenceOf(sender, header, frame) : !this.isOpen(sender, view, frame)) return;
    const byLeader = this.rounds.planOf(view)?.leader === sender;
    const sequence = byLeader ? this.rounds.rumour(message, sender) : this.rounds.find(message);
    if (sequence?.route.tree.root === sender) sequence.secondChance(phase, sender, holders);
  }

  /** Parks the frame if its view is yet to come, or if this member takes another for the view's leader. */
  private isOpen(sender: number, view: number, frame: Uint8Array, origin?: number): boolean {
    const plan = this.rounds.planOf(view);
    if (plan && plan.leader === (origin ?? plan.leader)) return true;
    if (view >= this.rounds.plan.view) this.hooks.park(sender, view, frame);
    return false;
  }

  /** The sequence that has this very header, which is checked and installed if it is the first. */
  private sequenceOf(sender: number, signed: SignedHeader, frame: Uint8Array): Sequence | undefined {
    const { context, rounds } = this;
    const header = headerCodec.decode(signed.header);
    if (!header) return void context.ban(sender, 'malformed');
    if (!this.isOpen(sender, header.view, frame, header.origin)) return undefined;
    const known = rounds.find(header);
    const first = known?.signedHeader;
    // The signature is compared too, since the frame is passed on as it came.
    if (first && equalBytes(first.header, signed.header))
      return equalBytes(first.signature, signed.signature) ? known : undefined;
    if ((first || rounds.isOver(header)) && !this.rivalChecks.take(sender)) return undefined;

    if (!verifyHeader(context.cryptography, context.committee, header, signed))
      return void context.ban(sender, 'header');
    if (first) return void context.accuse(headerEvidence(context.committee.epoch, header, [first, signed]));
    const sequence = rounds.start(header);
    if (!sequence) return undefined;
    if (!sequence.setHeader(header, signed)) return void context.ban(sender, 'header');
    rounds.weigh(sequence);
    this.hooks.accepted(sequence, header);
    return sequence;
  }

  private partsOf(sender: number, { phase, parts }: Report): Part[] | undefined {
    const decoded =
      parts.length > LIMITS.digests
        ? [undefined]
        : parts.map((part) => decodeSigners<Part>(part, this.context.committee));
    if (phase < LIMITS.phases && decoded.every(isWithinLimits)) return decoded;
    return void this.context.ban(sender, 'malformed');
  }
}

function isWithinLimits(part: Part | undefined): part is Part {
  return (
    part?.digest.length === HASH_BYTES &&
    part.signers.multiplicities.every((times) => times <= LIMITS.partMultiplicity)
  );
}
