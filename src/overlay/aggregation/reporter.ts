import { claimOf, encodeSigners } from '../../crypto/index.js';
import { equalBytes, present, type Timer } from '../../runtime/index.js';
import type { Tree } from '../../topology/index.js';
import type { Part } from '../frames/index.js';
import { holdMs, SLACK_MS, UNMEASURED_HOP_MS } from '../pacing/index.js';
import type { BallotBox } from './ballot-box.js';
import type { AggregationPorts } from './ports.js';

/** The parent and two other relays; then the collector itself. */
const MAX_RELAYS_TRIED = 3;

/** Without a quorum a collector asks again, each time after twice as long. Each answer may cost a check. */
export const MAX_SECOND_CHANCES = 5;

/**
 * Sees to it that one member's report reaches the collector. It goes to the parent, then to other relays, until
 * one acknowledges it. A second chance is answered with that relay's sum, from which the collector cannot take
 * one vote out; the bare report goes to the collector only if no relay has answered in time. That wait
 * follows the relays' answers, until the collector asks: from then on it has an end that no relay can move.
 *
 * Plain certificates take no sums that overlap. There a report that its parent does not acknowledge goes straight to
 * the collector, and a second chance is answered at once with the member's own vote, which fits beside any sum.
 */
export class Reporter {
  /** Of the round, once it has begun. */
  payloadBytes = 0;
  private parts: readonly Part[] = [];
  private readonly sentAtMs = new Map<number, number>();
  private acknowledgement: { readonly relay: number; readonly parts: readonly Part[] } | undefined;
  private awaited: { readonly relay: number; readonly timer: Timer } | undefined;
  private asked = false;
  /** Runs once the member has both reported and been asked. */
  private hold: Timer | undefined;
  private outOfTime = false;
  private askings = 0;

  constructor(
    private readonly ports: AggregationPorts,
    private readonly box: BallotBox,
    private readonly tree: Tree,
  ) {}

  report(parts: readonly Part[]): void {
    this.parts = parts;
    this.acknowledgement = undefined;
    // A suspected parent still gets a copy: its acknowledgement is how it earns its place back.
    const recipient = this.recipient;
    if (recipient !== this.parent) this.send(this.parent, parts);
    this.tryRecipient(this.outOfTime ? this.tree.root : recipient);
    this.startHold();
  }

  acknowledged(relay: number, parts: readonly Part[]): void {
    const sentAtMs = this.sentAtMs.get(relay);
    // The first part holds this member's own vote. Whoever voted in the others has this member's acknowledgement.
    const [own] = this.parts;
    if (sentAtMs === undefined || !own || !parts.some((part) => covers(part, own))) return;
    const { scope, neighbours } = this.ports;
    const { acknowledgementDelay } = neighbours;
    const delayMs = scope.nowMs() - sentAtMs;
    if (relay === this.parent && !this.outOfTime && delayMs <= this.patienceMs) neighbours.trustParent();
    if (this.acknowledgement) return;
    // One slow relay may raise the estimate only step by step.
    acknowledgementDelay.add(Math.min(delayMs, this.patienceMs));
    this.acknowledgement = { relay, parts };
    this.stopWaiting();
    if (this.asked && !this.ports.committee.isPlain) scope.spawn(this.answer());
  }

  secondChance(): void {
    if (++this.askings > MAX_SECOND_CHANCES) return;
    this.asked = true;
    if (this.ports.committee.isPlain) this.sendOwnVote();
    else if (this.parts.length === 0) this.send(this.tree.root, []);
    else if (this.awaited) this.startHold();
    else this.ports.scope.spawn(this.answer());
  }

  voted(): void {
    if (this.asked && this.ports.committee.isPlain) this.sendOwnVote();
  }

  end(): void {
    this.stopWaiting();
    this.hold?.cancel();
  }

  private sendOwnVote(): void {
    this.send(this.tree.root, this.box.ownVote ? [this.box.ownVote] : []);
  }

  private get recipient(): number {
    const { committee, neighbours, self } = this.ports;
    if (!committee.isPlain) return neighbours.recipient(this.tree, self);
    return neighbours.suspects(this.parent) ? this.tree.root : this.parent;
  }

  private stopWaiting(): void {
    this.awaited?.timer.cancel();
    this.awaited = undefined;
  }

  private startHold(): void {
    const { tree } = this;
    const { scope, schedule } = this.ports;
    if (!this.asked || !this.awaited) return;
    this.hold ??= scope.after(holdMs(schedule, tree, this.parent, this.payloadBytes), () => {
      this.outOfTime = true;
      if (this.awaited) this.giveUpOn(this.awaited.relay);
    });
  }

  private get parent(): number {
    return present(this.tree.parentOf(this.ports.self), 'a parent');
  }

  /** A relay may wait twice as long as usual for a sibling, and its answer must still come back. */
  private get patienceMs(): number {
    const { schedule, neighbours } = this.ports;
    const { acknowledgementDelay } = neighbours;
    const measuredMs =
      acknowledgementDelay.times(3) ?? (this.tree.heightOf(this.parent) + 0.5) * UNMEASURED_HOP_MS;
    return Math.max(measuredMs, 2 * schedule.predictWaitMs(this.tree, this.parent, 0)) + 4 * SLACK_MS;
  }

  private tryRecipient(recipient: number): void {
    const { tree } = this;
    const { peers, fallback, scope } = this.ports;
    this.stopWaiting();
    this.send(recipient, this.parts);
    if (recipient !== this.parent) peers.noteFallback('foster', recipient);
    if (recipient === tree.root || !fallback) return;
    this.awaited = {
      relay: recipient,
      timer: scope.after(this.patienceMs, () => this.giveUpOn(recipient)),
    };
  }

  private giveUpOn(relay: number): void {
    this.ports.neighbours.suspectRelay(relay);
    const isLast = this.asked || this.sentAtMs.size >= MAX_RELAYS_TRIED;
    this.tryRecipient(isLast ? this.tree.root : this.recipient);
  }

  /** Only now is the acknowledgement worth a check. */
  private async answer(): Promise<void> {
    const { acknowledgement } = this;
    const { round } = this.box;
    const { committee, cryptography, peers, neighbours } = this.ports;
    if (acknowledgement) {
      const claims = acknowledgement.parts.map((part) => claimOf(committee, { ...part, round }));
      if (await cryptography.verify(committee, claims))
        return this.send(this.tree.root, acknowledgement.parts);
      peers.ban(acknowledgement.relay, 'signature');
      neighbours.suspectRelay(acknowledgement.relay);
      this.acknowledgement = undefined;
    }
    this.send(this.tree.root, this.parts);
  }

  private send(to: number, parts: readonly Part[]): void {
    if (to !== this.tree.root) this.sentAtMs.set(to, this.ports.scope.nowMs());
    this.ports.peers.send([to], { report: { ...this.box.address, parts: parts.map(encodeSigners) } });
  }
}

function covers(sum: Part, part: Part): boolean {
  return (
    equalBytes(sum.digest, part.digest) && part.signers.members.every((member) => sum.signers.has(member))
  );
}
