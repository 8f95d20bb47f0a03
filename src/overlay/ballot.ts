import { SignerSet } from '../committee/index.js';
import { claimOf, type Round, voteMessage } from '../crypto/index.js';
import { equalBytes, TawaError } from '../runtime/index.js';
import { BallotBox } from './ballot-box.js';
import { Collector } from './collector.js';
import type { Context } from './context.js';
import type { Part, SignedHeader } from './messages.js';
import type { Route } from './neighbours.js';
import { Relay } from './relay.js';
import type { Aggregation } from './types.js';

/** What a ballot needs to know of its sequence. It can change, since votes may come before the header. */
export interface Setting {
  readonly route: Route;
  readonly payloadBytes: number;
  readonly signedHeader: SignedHeader | undefined;
  release(certified: boolean): void;
}

/** The voting in one round at one member, as the collector or as a relay. */
export class Ballot {
  private readonly box: BallotBox;
  private duty: Collector | Relay | undefined;
  /** Whether the leader's payload or the host, not just some peer, says that this round exists. */
  private vouched = false;
  private voted = false;
  private early: Map<number, readonly Part[]> | undefined;

  constructor(
    private readonly context: Context,
    round: Round,
    private readonly setting: Setting,
    private readonly mayCheckRumour: () => boolean,
  ) {
    this.box = new BallotBox(context, round);
  }

  begin(): void {
    this.vouched = true;
    this.currentDuty().begin(this.setting.payloadBytes);
  }

  async vote(digest: Uint8Array, hostSignature: Uint8Array | undefined): Promise<void> {
    const { box } = this;
    const { committee, cryptography, self } = this.context;
    const vote = { round: box.round, digest, signers: SignerSet.of(self) };
    if (
      hostSignature &&
      !(await cryptography.verify(committee, [claimOf(committee, { ...vote, signature: hostSignature })]))
    ) {
      throw new TawaError('invalid', "The signature is not this member's BLS signature on the digest.");
    }
    if (box.ownDigest && !equalBytes(box.ownDigest, digest)) {
      throw new TawaError('precondition', 'This member has already voted for another digest in this round.');
    }
    box.ownDigest = digest;
    this.begin();
    const signature = hostSignature ?? (await cryptography.sign(voteMessage(committee, box.round, digest)));
    if (this.voted) return;
    this.voted = true;
    this.take(self, [{ digest, signers: vote.signers, signature }]);
  }

  aggregate(): Aggregation {
    const duty = this.currentDuty();
    if (!(duty instanceof Collector)) {
      throw new TawaError(
        'precondition',
        `Member ${duty.route.tree.root} collects this round, not this member.`,
      );
    }
    this.begin();
    return duty.aggregation();
  }

  reported(sender: number, parts: readonly Part[]): void {
    const duty = this.currentDuty();
    if (duty instanceof Collector || duty.accepts(sender)) this.take(sender, parts);
    // Before the header, the tree is a guess: the votes may yet turn out to be this member's to add.
    else if (!this.setting.signedHeader) (this.early ??= new Map()).set(sender, parts);
  }

  acknowledged(relay: number, parts: readonly Part[]): void {
    if (this.duty instanceof Relay) this.duty.reporter.acknowledged(relay, parts);
  }

  secondChance(): void {
    const duty = this.currentDuty();
    if (duty instanceof Relay) duty.reporter.secondChance();
  }

  /** The header has come, and may name another tree than the view's. */
  reroute(): void {
    if (this.duty) this.currentDuty();
    for (const [sender, parts] of this.early ?? []) this.reported(sender, parts);
    this.early = undefined;
  }

  end(): void {
    this.duty?.end();
  }

  private take(sender: number, parts: readonly Part[]): void {
    const duty = this.currentDuty();
    const gained = this.box.add(sender, parts);
    if (duty instanceof Collector) duty.heard(sender, gained);
    else if (gained.length > 0) duty.heard(sender);
  }

  private currentDuty(): Collector | Relay {
    const { context, box, setting, duty } = this;
    const { route, payloadBytes } = setting;
    const collects = route.tree.root === context.self;
    // A host may be waiting on a collector, which works on any tree that has it as the root.
    if (duty && (duty.route.tree === route.tree || (collects && duty instanceof Collector))) return duty;
    duty?.end();
    const header = (): SignedHeader | undefined => setting.signedHeader;
    const next = collects
      ? new Collector(context, box, { route, header, onRelease: (certified) => setting.release(certified) })
      : new Relay(context, box, route, this.mayCheckRumour);
    this.duty = next;
    if (this.vouched) next.begin(payloadBytes);
    return next;
  }
}
