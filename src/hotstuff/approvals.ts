import { SignerSet } from '../committee/index.js';
import { decodeSigners, type Encoded, encodeSigners, SIGNATURE_BYTES } from '../crypto/index.js';
import { equalBytes, HASH_BYTES, NO_BYTES, type Peer, sha256, TawaError } from '../runtime/index.js';
import type { Epoch } from '../topology/index.js';
import type { Context } from './context.js';
import { LOG_LIMITS } from './limits.js';
import type { Approval, EpochChange } from './messages.js';
import { APPROVAL_KEY } from './records.js';
import { checkSuccession } from './validation.js';
import type { Views } from './views.js';

const REPEAT_MS = 5000;

/** Members' approvals of a next epoch. Everyone gathers them, so that any leader can order the change. */
export class Approvals {
  /** What a quorum has approved, once this member holds the configuration. */
  change: Encoded<EpochChange> | undefined;
  /** Each member's latest. */
  private readonly approvals = new Map<number, Omit<Approval, 'config'>>();
  private own: Approval | undefined;
  private offered: Uint8Array | undefined;
  private summing = false;

  constructor(
    private readonly context: Context,
    private readonly views: Views,
    private readonly onChange: () => void,
  ) {}

  async approve(next: Epoch): Promise<void> {
    const { context } = this;
    if (context.self === undefined)
      throw new TawaError('precondition', `This node is not a member of epoch ${context.committee.epoch}.`);
    checkSuccession(context.epoch, next);
    await context.ledger.write([{ key: APPROVAL_KEY, value: next.config }]);
    await this.resume(next.config);
  }

  /** Repeats an approval until the epoch ends. */
  async resume(config: Uint8Array): Promise<void> {
    const { context } = this;
    const digest = sha256(config);
    const own = {
      digest,
      config,
      signature: await context.cryptography.sign(context.statement('epoch', 0, digest)),
    };
    this.own = own;
    const repeat = (): void => {
      if (this.own !== own) return;
      context.send(context.committee.peers, { approval: { ...own, config: NO_BYTES } });
      context.send(context.committee.peerOf(this.views.proposer), { approval: own }, 'payload');
      context.after(REPEAT_MS, repeat);
    };
    repeat();
  }

  async received(member: number, { digest, signature, config }: Approval): Promise<void> {
    const { context } = this;
    if (this.change || digest.length !== HASH_BYTES || signature.length !== SIGNATURE_BYTES) return;
    this.approvals.set(member, { digest: Uint8Array.from(digest), signature: Uint8Array.from(signature) });
    const backing = [...this.approvals].filter(([, approval]) => equalBytes(approval.digest, digest));
    const backers = backing.map(([backer]) => backer);
    if (!context.committee.isBlocking(backers) || !context.mayCheck(context.committee.peerOf(member))) return;
    const matches = (bytes: Uint8Array | undefined): bytes is Uint8Array =>
      bytes !== undefined && bytes.length <= LOG_LIMITS.configBytes && equalBytes(sha256(bytes), digest);
    const known = [this.own?.config, this.offered, config].find(matches);
    this.offered = known ?? this.offered;
    if (!known || this.summing || !context.committee.isQuorum(backers)) return;

    const pool = context.pool(context.statement('epoch', 0, digest));
    for (const [backer, approval] of backing)
      pool.add(backer, { signers: SignerSet.of(backer), signature: approval.signature });
    this.summing = true;
    const quorum = await pool.quorum();
    this.summing = false;
    for (const backer of backers) if (!pool.claimed.has(backer)) this.approvals.delete(backer);
    if (!quorum) return;
    this.adopt(encodeSigners({ config: known, ...quorum }));
  }

  /** A quorum's approvals, from a member that has gathered them. */
  async receivedChange(from: Peer, change: Encoded<EpochChange>): Promise<void> {
    const { context } = this;
    if (this.change || !context.mayCheck(from)) return;
    const message = context.statement('epoch', 0, sha256(change.config));
    if (await context.isSignedByQuorum(message, decodeSigners<EpochChange>(change, context.committee)))
      this.adopt(change);
    else context.ban(from, 'approvals');
  }

  /** Some approvals may have been kept from the leader, so it gets them all before anyone blames it. */
  private adopt(change: Encoded<EpochChange>): void {
    const { context } = this;
    if (this.change) return;
    this.change = change;
    const repeat = (): void => {
      context.send(context.committee.peerOf(this.views.proposer), { change }, 'payload');
      context.after(REPEAT_MS / 2, repeat);
    };
    context.after(REPEAT_MS / 2, repeat);
    this.onChange();
  }
}
