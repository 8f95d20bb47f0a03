import { claimOf, encodeSigners, statement } from '../../crypto/index.js';
import { sha256, type Timer, toHex } from '../../runtime/index.js';
import type { Tree } from '../../topology/index.js';
import { LIMITS, type Part, type Report, reportCodec, type SignedOutcome } from '../frames/index.js';
import { holdFor, UNMEASURED_HOP_MS } from '../pacing/index.js';
import type { BallotBox } from './ballot-box.js';
import { meets } from './counter.js';
import type { AggregationPorts } from './ports.js';

/** What a member knows of a round. A certificate may follow a split, and nothing follows a certificate. */
enum Known {
  Nothing,
  Split,
  Certificate,
}

/**
 * Brings a round's outcome to every member. It goes down the tree, and each member checks it before it passes it on.
 * One that expects it and gets none asks the collector, so no relay can keep it back.
 */
export class Sharing {
  private known = Known.Nothing;
  private outcome: SignedOutcome | undefined;
  /** Those that get each outcome from this member, and what each has been sent. */
  private readonly recipients = new Map<number, Known>();
  private readonly frames = new Map<number, number>();
  private checking: Promise<void> = Promise.resolve();
  private timer: Timer | undefined;
  private ended = false;

  constructor(
    private readonly ports: AggregationPorts,
    private readonly box: BallotBox,
  ) {}

  /** These members get the outcome from this one, now or when it comes. */
  tell(members: Iterable<number>): void {
    for (const member of members)
      if (!this.recipients.has(member)) this.recipients.set(member, Known.Nothing);
    const behind = [...this.recipients].flatMap(([member, sent]) => (sent < this.known ? member : []));
    for (const member of behind) this.recipients.set(member, this.known);
    if (behind.length > 0) this.ports.peers.send(behind, { outcome: this.outcome });
  }

  /** At the collector. */
  announce(sums: readonly Part[]): void {
    const { committee, cryptography } = this.ports;
    const certificate = sums.find(({ signers }) => committee.isQuorum(signers.members));
    const parts = certificate ? [certificate] : sums;
    if (this.ended || this.kindOf(parts) <= this.known) return;
    const report = { ...this.box.address, parts: parts.map(encodeSigners) };
    this.accept({ report, signature: cryptography.signAsNode(this.messageOf(report)) }, parts);
  }

  /** This member has voted on `tree`, and its host wants the outcome. Each query waits twice as long as the last. */
  expect(tree: Tree): void {
    const { scope, schedule, peers, committee, self } = this.ports;
    const predictedMs = schedule.predictWaitMs(tree, tree.root, 0);
    const firstMs = predictedMs > 0 ? holdFor(predictedMs) : UNMEASURED_HOP_MS;
    const query = (count: number): void => {
      if (this.known === Known.Certificate || count > LIMITS.sharingFrames) return;
      // The collector may have died after it had told some.
      const asked =
        count > 1
          ? [tree.root, (self + 1 + scope.random.below(committee.size - 1)) % committee.size]
          : [tree.root];
      peers.send(new Set(asked), { outcomeQuery: { ...this.box.address, parts: [] } });
      this.timer = scope.after(firstMs * 2 ** count, () => query(count + 1));
    };
    if (!this.ended) this.timer ??= scope.after(firstMs, () => query(1));
  }

  queried(member: number): void {
    if (!this.admits(member)) return;
    this.recipients.delete(member);
    this.tell([member]);
  }

  /** Whether the outcome would be news, if it is true. Each call counts against the sender's few frames. */
  wants(sender: number, parts: readonly Part[]): boolean {
    return this.kindOf(parts) > this.known && this.admits(sender);
  }

  /** One check at a time, so that the copies of several senders cost one. */
  received(sender: number, collector: number, outcome: SignedOutcome, parts: readonly Part[]): Promise<void> {
    const { committee, cryptography, peers } = this.ports;
    return (this.checking = this.checking.then(async () => {
      if (this.ended || this.kindOf(parts) <= this.known || peers.isBanned(sender)) return;
      // Without the header this member may take another for the collector, so a mismatch proves nothing.
      const { nodeKey } = committee.member(collector);
      if (!cryptography.verifyNode(nodeKey, this.messageOf(outcome.report), outcome.signature)) return;
      const claims = parts.map((part) => claimOf(committee, { ...part, round: this.box.round }));
      if (!(await cryptography.verify(committee, claims))) return peers.ban(sender, 'signature');
      if (!this.ended) this.accept(outcome, parts);
    }));
  }

  end(): void {
    this.ended = true;
    this.timer?.cancel();
  }

  private accept(outcome: SignedOutcome, parts: readonly Part[]): void {
    const { round } = this.box;
    this.known = this.kindOf(parts);
    this.outcome = outcome;
    if (this.known === Known.Certificate) this.timer?.cancel();
    this.tell([]);
    const sums = parts.map((part) => ({ round, ...part }));
    this.ports.events.emit('outcome', { round, isCertified: this.known === Known.Certificate, sums });
  }

  private kindOf(parts: readonly Part[]): Known {
    const voters = parts.map(({ signers }) => signers.members);
    if (new Set(parts.map(({ digest }) => toHex(digest))).size < parts.length) return Known.Nothing;
    if (meets(this.ports.committee, voters, 'quorum'))
      return parts.length === 1 ? Known.Certificate : Known.Nothing;
    return meets(this.ports.committee, voters, 'anything') ? Known.Split : Known.Nothing;
  }

  private admits(member: number): boolean {
    const count = (this.frames.get(member) ?? 0) + 1;
    this.frames.set(member, count);
    return count <= LIMITS.sharingFrames;
  }

  private messageOf(report: Report): Uint8Array {
    return statement(
      'outcome',
      this.ports.committee.chainId,
      this.box.round,
      sha256(reportCodec.encode(report)),
    );
  }
}
