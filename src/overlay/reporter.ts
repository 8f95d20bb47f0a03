import { claimOf, encodeSigners, type Round } from '../crypto/index.js';
import { equalBytes, present, type Timer } from '../runtime/index.js';
import type { Tree } from '../topology/index.js';
import { type Context, SLACK_MS, UNMEASURED_HOP_MS } from './context.js';
import { LIMITS } from './limits.js';
import type { Part } from './messages.js';

/** The parent and two other relays; then the collector itself. */
const MAX_RELAYS_TRIED = 3;

/**
 * Sees to it that one member's report reaches the collector. It goes to the parent, then to other relays, until
 * one acknowledges it. A second chance is answered with that relay's sum, from which the collector cannot take
 * one vote out; the bare report goes to the collector only if no relay has answered in time.
 */
export class Reporter {
  private parts: readonly Part[] = [];
  private readonly sentAtMs = new Map<number, number>();
  private acknowledgement: { readonly relay: number; readonly parts: readonly Part[] } | undefined;
  private timer: Timer | undefined;
  private asked = false;
  private askings = 0;

  constructor(
    private readonly context: Context,
    private readonly round: Round,
    private readonly tree: Tree,
  ) {}

  report(parts: readonly Part[]): void {
    const { neighbours, self } = this.context;
    this.parts = parts;
    this.acknowledgement = undefined;
    // A suspected parent still gets a copy: its acknowledgement is how it earns its place back.
    const recipient = neighbours.recipient(this.tree, self);
    if (recipient !== this.parent) this.send(this.parent, parts);
    this.tryRecipient(recipient);
  }

  acknowledged(relay: number, parts: readonly Part[]): void {
    const sentAtMs = this.sentAtMs.get(relay);
    // The first part holds this member's own vote. Whoever voted in the others has this member's acknowledgement.
    const [own] = this.parts;
    if (sentAtMs === undefined || !own || !parts.some((part) => covers(part, own))) return;
    const { acknowledgementDelay, clock, neighbours } = this.context;
    if (relay === this.parent) neighbours.trustParent();
    if (this.acknowledgement) return;
    // One slow relay may raise the estimate only step by step.
    acknowledgementDelay.add(Math.min(clock.nowMs() - sentAtMs, this.patienceMs));
    this.acknowledgement = { relay, parts };
    this.end();
    if (this.asked) this.context.spawn(this.answer());
  }

  secondChance(): void {
    if (++this.askings > LIMITS.reports) return;
    this.asked = true;
    if (this.parts.length === 0) this.send(this.tree.root, []);
    else if (!this.timer) this.context.spawn(this.answer());
  }

  end(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }

  private get parent(): number {
    return present(this.tree.parentOf(this.context.self), 'a parent');
  }

  /** A relay may wait twice as long as usual for a sibling, and its answer must still come back. */
  private get patienceMs(): number {
    const { acknowledgementDelay, schedule } = this.context;
    const measuredMs =
      acknowledgementDelay.times(3) ?? (this.tree.heightOf(this.parent) + 0.5) * UNMEASURED_HOP_MS;
    return Math.max(measuredMs, 2 * schedule.predictWaitMs(this.tree, this.parent, 0)) + 4 * SLACK_MS;
  }

  private tryRecipient(recipient: number): void {
    const { context, tree } = this;
    this.end();
    this.send(recipient, this.parts);
    if (recipient !== this.parent) context.noteFallback('foster', recipient);
    if (recipient === tree.root || !context.fallback) return;
    this.timer = context.after(this.patienceMs, () => {
      context.neighbours.suspectRelay(recipient);
      const giveUp = this.asked || this.sentAtMs.size >= MAX_RELAYS_TRIED;
      this.tryRecipient(giveUp ? tree.root : context.neighbours.recipient(tree, context.self));
    });
  }

  /** Only now is the acknowledgement worth a check. */
  private async answer(): Promise<void> {
    const { context, round, acknowledgement } = this;
    if (acknowledgement) {
      const claims = acknowledgement.parts.map((part) => claimOf(context.committee, { ...part, round }));
      if (await context.cryptography.verify(context.committee, claims))
        return this.send(this.tree.root, acknowledgement.parts);
      context.ban(acknowledgement.relay, 'signature');
      context.neighbours.suspectRelay(acknowledgement.relay);
      this.acknowledgement = undefined;
    }
    this.send(this.tree.root, this.parts);
  }

  private send(to: number, parts: readonly Part[]): void {
    if (to !== this.tree.root) this.sentAtMs.set(to, this.context.clock.nowMs());
    this.context.send([to], { report: { ...this.round, parts: parts.map(encodeSigners) } });
  }
}

function covers(sum: Part, part: Part): boolean {
  return (
    equalBytes(sum.digest, part.digest) && part.signers.members.every((member) => sum.signers.has(member))
  );
}
