// Colluders that try to leave one victim, and nobody else, out of closing certificates. They share at once all
// that any of them receives, and sign only with their own keys.
import { type Committee, SignerSet } from '../src/committee/index.js';
import {
  type Aggregate,
  type Certificate,
  decodeSigners,
  type Round,
  voteMessage,
} from '../src/crypto/index.js';
import { type Frame, frameCodec, type Position, type SignedHeader } from '../src/overlay/frames/messages.js';
import { type Peer, present } from '../src/runtime/index.js';
import { type OverlayCluster, standIn } from '../src/simulator/index.js';
import type { Tree } from '../src/topology/index.js';

type Term = Aggregate & { readonly times: number };

const read = (bytes: Uint8Array): Frame => present(frameCodec.decode(bytes));

export class Omitters {
  /** Whether one of them is the present round's collector. */
  collects = false;
  private readonly committee: Committee;
  private round!: Round;
  private tree!: Tree;
  private starving = false;
  /** Of the present round: every sum of votes that a colluder has received, and the signed header. */
  private parts: Aggregate[] = [];
  private header: SignedHeader | undefined;

  constructor(
    private readonly cluster: OverlayCluster,
    private readonly members: ReadonlySet<number>,
    private readonly victim: number,
  ) {
    this.committee = cluster.genesis.committee;
    for (const member of members) {
      cluster.machine(member).hooks = {
        receive: (peer, bytes, pass) => this.hear(peer, read(bytes)) && pass(peer, bytes),
        send: (peer, lane, bytes, pass) => this.maySend(peer, read(bytes)) && pass(peer, lane, bytes),
      };
    }
  }

  /** With `starve`, whoever should pass the payload to the victim does not. Otherwise they wait for its vote. */
  begin({
    round,
    proposer,
    tree,
    starve,
  }: {
    round: Round;
    proposer: number;
    tree: Tree;
    starve: boolean;
  }): void {
    const parent = tree.parentOf(this.victim);
    const supplier = parent === tree.root ? proposer : parent;
    Object.assign(this, { round, tree, parts: [], header: undefined });
    this.collects = this.members.has(tree.root);
    this.starving = starve && supplier !== undefined && this.members.has(supplier);
  }

  /** A colluding relay takes the victim's vote, but neither adds nor acknowledges it. */
  private hear(peer: Peer, { report, acknowledgement, piece }: Frame): boolean {
    const votes = report ?? acknowledgement;
    if (votes && this.isPresent(votes))
      this.parts.push(...votes.parts.map((part) => present(decodeSigners<Aggregate>(part, this.committee))));
    if (piece) this.header = piece.header;
    return !(report && this.committee.indexOf(peer) === this.victim && this.tree.heightOf(this.victim) === 0);
  }

  private maySend(peer: Peer, { piece, secondChance }: Frame): boolean {
    if (piece) this.header = piece.header;
    return !(this.starving && (piece ?? secondChance) && this.committee.indexOf(peer) === this.victim);
  }

  private isPresent({ view, sequence }: Position): boolean {
    return view === this.round.view && sequence === this.round.sequence;
  }

  /** A colluding collector asks everyone, needed or not, in the hope of bare votes or of sums that differ. */
  askEveryone(): void {
    if (!this.collects) return;
    const { transport } = this.cluster.machine(this.tree.root);
    const holders = [...this.members].slice(0, 3);
    const frame = frameCodec.encode({
      epoch: 0,
      secondChance: { ...this.round, header: this.header, holders },
    });
    for (const peer of this.committee.peers) transport?.send(peer, 'control', frame);
  }

  /** The fullest certificate without the victim that sums and differences of the known parts give. */
  forge(digest: Uint8Array): Certificate {
    const message = voteMessage(this.committee, this.round, digest);
    const own = [...this.members].map((member) => ({
      signers: SignerSet.of(member),
      signature: standIn.sign(this.committee.member(member).blsKey, message),
    }));
    const distinct = new Map(
      [...own, ...this.parts].map((part) => [Buffer.from(part.signature).toString('hex'), part]),
    );
    const share = (part: Aggregate): number => part.signers.multiplicityOf(this.victim);
    const tainted = [...distinct.values()].filter((part) => share(part) > 0);
    const candidates = [
      ...[...distinct.values()].filter((part) => share(part) === 0).map((part) => [{ ...part, times: 1 }]),
      ...tainted.flatMap((part) =>
        tainted.map((other) => [
          { ...part, times: share(other) },
          { ...other, times: -share(part) },
        ]),
      ),
    ];

    let total: Term[] = [];
    for (let grew = true; grew;) {
      grew = false;
      for (const terms of candidates) {
        const [held, added] = [SignerSet.sum(total), SignerSet.sum(terms)];
        const entries = added.members.map(
          (member, at) => [held.multiplicityOf(member), present(added.multiplicities[at])] as const,
        );
        const gains = entries.some(([had, times]) => had === 0 && times > 0);
        if (!gains || entries.some(([had, times]) => had === 0 && times < 0)) continue;
        // What is held is taken often enough to stay positive wherever the difference is negative.
        const scale =
          1 + Math.max(0, ...entries.map(([had, times]) => (times < 0 ? Math.floor(-times / had) : 0)));
        total = [...total.map((term) => ({ ...term, times: term.times * scale })), ...terms];
        grew = true;
      }
    }
    const { members, multiplicities } = SignerSet.sum(total);
    const signers = SignerSet.from(
      members
        .map((member, at) => [member, present(multiplicities[at])] as const)
        .filter(([, times]) => times > 0),
    );
    return { round: this.round, digest, signers, signature: present(standIn.sum(total)) };
  }
}
