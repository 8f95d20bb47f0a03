import { type Encoded, SIGNATURE_BYTES } from '../../crypto/index.js';
import {
  equalBytes,
  HASH_BYTES,
  NO_BYTES,
  type Peer,
  type Scope,
  sha256,
  TawaError,
  toHex,
} from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import { type Approval, APPROVAL_KEY, type EpochChange, type Ledger, LOG_LIMITS } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import { checkSuccession, type Verifier } from '../safety/index.js';
import type { PendingApproval } from '../types.js';
import type { Views } from '../views/index.js';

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
    private readonly scope: Scope,
    private readonly peers: Peers,
    private readonly verifier: Verifier,
    private readonly ledger: Pick<Ledger, 'write'>,
    private readonly views: Views,
    private readonly onChange: () => void,
  ) {}

  async approve(next: Epoch): Promise<void> {
    const { peers, ledger } = this;
    if (peers.self === undefined)
      throw new TawaError('precondition', `This node is not a member of epoch ${peers.committee.epoch}.`);
    checkSuccession(peers.epoch, next);
    await ledger.write([{ key: APPROVAL_KEY, value: next.config }]);
    await this.resume(next.config);
  }

  pending(): PendingApproval[] {
    const byHash = new Map<string, { hash: Uint8Array; members: number[] }>();
    for (const [member, { digest }] of [...this.approvals].sort(([left], [right]) => left - right)) {
      const entry = byHash.get(toHex(digest)) ?? { hash: digest, members: [] };
      byHash.set(toHex(digest), entry);
      entry.members.push(member);
    }
    return [...byHash.values()].sort((left, right) => right.members.length - left.members.length);
  }

  /** Repeats an approval until the epoch ends. */
  async resume(config: Uint8Array): Promise<void> {
    const { verifier, peers, scope } = this;
    const digest = sha256(config);
    const own = {
      digest,
      config,
      signature: await verifier.cryptography.sign(verifier.statement('epoch', 0, digest)),
    };
    this.own = own;
    const repeat = (): void => {
      if (this.own !== own) return;
      peers.send(peers.committee.peers, { approval: { ...own, config: NO_BYTES } });
      peers.send(this.views.proposer, { approval: own }, 'payload');
      scope.after(REPEAT_MS, repeat);
    };
    repeat();
  }

  async received(member: number, { digest, signature, config }: Approval): Promise<void> {
    const { peers } = this;
    if (this.change || digest.length !== HASH_BYTES || signature.length !== SIGNATURE_BYTES) return;
    this.approvals.set(member, { digest: Uint8Array.from(digest), signature: Uint8Array.from(signature) });
    const backing = [...this.approvals].filter(([, approval]) => equalBytes(approval.digest, digest));
    const backers = backing.map(([backer]) => backer);
    if (!peers.committee.isBlocking(backers) || !peers.mayCheck(peers.committee.peerOf(member))) return;
    const matches = (bytes: Uint8Array | undefined): bytes is Uint8Array =>
      bytes !== undefined && bytes.length <= LOG_LIMITS.configBytes && equalBytes(sha256(bytes), digest);
    const known = [this.own?.config, this.offered, config].find(matches);
    this.offered = known ?? this.offered;
    if (!known || this.summing || !peers.committee.isQuorum(backers)) return;

    const tally = this.verifier.tallyApprovals(known, peers.blame);
    for (const [backer, approval] of backing) tally.add(backer, approval.signature);
    this.summing = true;
    const change = await tally.quorum();
    this.summing = false;
    for (const backer of backers) if (!tally.has(backer)) this.approvals.delete(backer);
    if (change) this.adopt(change);
  }

  /** A quorum's approvals, from a member that has gathered them. */
  async receivedChange(from: Peer, change: Encoded<EpochChange>): Promise<void> {
    const { peers, verifier } = this;
    if (this.change || !peers.mayCheck(from)) return;
    if (await verifier.checkChange(change)) this.adopt(change);
    else peers.ban(from, 'approvals');
  }

  /** Some approvals may have been kept from the leader, so it gets them all before anyone blames it. */
  private adopt(change: Encoded<EpochChange>): void {
    const { peers, scope } = this;
    if (this.change) return;
    this.change = change;
    const repeat = (): void => {
      peers.send(this.views.proposer, { change }, 'payload');
      scope.after(REPEAT_MS / 2, repeat);
    };
    scope.after(REPEAT_MS / 2, repeat);
    this.onChange();
  }
}
