import { MAX_MULTIPLICITY } from '../../committee/index.js';
import { decodeSigners, type Encoded } from '../../crypto/index.js';
import { equalBytes, HASH_BYTES, present, TokenBuckets } from '../../runtime/index.js';
import type { Feeding } from '../dissemination/index.js';
import {
  type Address,
  type FrameBody,
  type Header,
  headerCodec,
  headerEvidence,
  LIMITS,
  type Part,
  type Report,
  reportCodec,
  type SecondChance,
  type SignedHeader,
  type SignedOutcome,
  verifyHeader,
} from '../frames/index.js';
import type { MemberPorts } from '../peers/index.js';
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
    private readonly ports: MemberPorts,
    private readonly rounds: OpenRounds,
    private readonly feeding: Feeding,
    private readonly hooks: ReceiverHooks,
  ) {
    this.rivalChecks = new TokenBuckets(ports.scope, 1, 4);
  }

  receive(sender: number, body: FrameBody, frame: Uint8Array): void {
    const { rounds, feeding } = this;
    const { piece, report, acknowledgement, secondChance, fetch, attach, outcome, outcomeQuery } = body;
    if (piece) {
      this.sequenceOf(sender, piece.header, frame)?.addPiece(sender, piece, frame);
    } else if (report) {
      const parts = this.partsOf(sender, report);
      if (parts && this.isOpen(sender, report.view, frame)) {
        rounds.rumour(report)?.ballot(report, sender).reported(sender, parts);
      }
    } else if (acknowledgement) {
      const ballot = rounds.find(acknowledgement)?.existingBallot(acknowledgement);
      const parts = ballot && this.partsOf(sender, acknowledgement);
      if (parts) ballot.acknowledged(sender, parts);
    } else if (secondChance) {
      this.secondChance(sender, secondChance, frame);
    } else if (fetch) {
      const sequence = rounds.find(fetch);
      if (sequence?.reassembly)
        feeding.serve(sender, sequence.route.tree, sequence.reassembly, fetch.indices);
    } else if (attach) {
      const sequence = rounds.find(attach);
      if (sequence?.reassembly) feeding.attach(sender, sequence.route.tree);
    } else if (outcome) {
      // A collector merges overlapping sums, so its multiplicities may pass a relay's limit.
      const parts = this.partsOf(sender, outcome.report, MAX_MULTIPLICITY);
      if (parts && this.isOpen(sender, outcome.report.view, frame))
        rounds
          .rumour(outcome.report)
          ?.ballot(outcome.report, sender)
          .outcomeReceived(sender, detachedOutcome(outcome), parts);
    } else if (outcomeQuery && this.partsOf(sender, outcomeQuery)) {
      rounds.find(outcomeQuery)?.existingBallot(outcomeQuery)?.outcomeQueried(sender);
    }
  }

  private secondChance(sender: number, message: SecondChance, frame: Uint8Array): void {
    const { header, view, holders, collector } = message;
    if (!this.isAddress(message) || holders.length > LIMITS.holders)
      return this.ports.peers.ban(sender, 'malformed');
    if (header ? !this.sequenceOf(sender, header, frame) : !this.isOpen(sender, view, frame)) return;
    const byLeader = collector === undefined && this.rounds.planOf(view)?.leader === sender;
    const sequence = this.rounds.find(message) ?? (byLeader ? this.rounds.rumour(message) : undefined);
    if ((collector ?? sequence?.route.tree.root) === sender) sequence?.secondChance(message, sender, holders);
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
    const { rounds } = this;
    const { peers, cryptography, committee } = this.ports;
    const header = headerCodec.decode(signed.header);
    if (!header) return void peers.ban(sender, 'malformed');
    if (!this.isOpen(sender, header.view, frame, header.origin)) return undefined;
    const known = rounds.find(header);
    const first = known?.signedHeader;
    // The signature is compared too, since the frame is passed on as it came.
    if (first && equalBytes(first.header, signed.header))
      return equalBytes(first.signature, signed.signature) ? known : undefined;
    if ((first || rounds.isOver(header)) && !this.rivalChecks.take(sender)) return undefined;

    if (!verifyHeader(cryptography, committee, header, signed)) return void peers.ban(sender, 'header');
    if (first) return void peers.accuse(headerEvidence(committee.epoch, header, [first, signed]));
    const sequence = rounds.admitsHeader(header) ? rounds.start(header) : undefined;
    if (!sequence) return undefined;
    if (!sequence.setHeader(header, signed)) return void peers.ban(sender, 'header');
    rounds.weigh(sequence);
    this.hooks.accepted(sequence, header);
    return sequence;
  }

  private isAddress({ phase, collector = 0 }: Address): boolean {
    return phase < LIMITS.phases && collector < this.ports.committee.size;
  }

  private partsOf(
    sender: number,
    report: Report,
    mostTimes: number = LIMITS.partMultiplicity,
  ): Part[] | undefined {
    const { parts } = report;
    const isWithinLimits = (part: Part | undefined): part is Part =>
      part?.digest.length === HASH_BYTES && part.signers.multiplicities.every((times) => times <= mostTimes);
    const decoded =
      parts.length > LIMITS.digests
        ? [undefined]
        : parts.map((part) => decodeSigners<Part>(detachedPart(part), this.ports.committee));
    if (this.isAddress(report) && decoded.every(isWithinLimits)) return decoded;
    return void this.ports.peers.ban(sender, 'malformed');
  }
}

/** Parts are kept for as long as their round, and must not keep the buffer that they came in. */
function detachedPart({ digest, signers, signature }: Encoded<Part>): Encoded<Part> {
  return { digest: new Uint8Array(digest), signers, signature: new Uint8Array(signature) };
}

function detachedOutcome({ report, signature }: SignedOutcome): SignedOutcome {
  return {
    report: present(reportCodec.decode(Uint8Array.from(reportCodec.encode(report)))),
    signature: Uint8Array.from(signature),
  };
}
