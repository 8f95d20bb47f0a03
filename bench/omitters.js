// Colluders that try to leave one victim, and nobody else, out of closing certificates. They share at once all
// that any of them receives, and sign only with their own keys.
import { SignerSet } from '../dist/committee/index.js';
import { decodeSigners, voteMessage } from '../dist/crypto/index.js';
import { frameCodec } from '../dist/overlay/messages.js';
import { standIn } from '../dist/simulator/index.js';

export class Omitters {
  /** Of the present round: every sum of votes that a colluder has received, and the signed header. */
  parts = [];
  header;

  constructor(cluster, members, victim) {
    Object.assign(this, { cluster, members, victim, committee: cluster.genesis.committee });
    for (const member of members) {
      cluster.machine(member).hooks = {
        receive: (peer, bytes, pass) => this.hear(peer, frameCodec.decode(bytes)) && pass(peer, bytes),
        send: (peer, lane, bytes, pass) =>
          this.maySend(peer, frameCodec.decode(bytes)) && pass(peer, lane, bytes),
      };
    }
  }

  /** With `starve`, whoever should pass the payload to the victim does not. Otherwise they wait for its vote. */
  begin({ round, proposer, tree, starve }) {
    const parent = tree.parentOf(this.victim);
    const supplier = parent === tree.root ? proposer : parent;
    Object.assign(this, { round, tree, parts: [], header: undefined });
    this.collects = this.members.has(tree.root);
    this.starving = starve && this.members.has(supplier);
  }

  /** A colluding relay takes the victim's vote, but neither adds nor acknowledges it. */
  hear(peer, { report, acknowledgement, piece }) {
    const votes = report ?? acknowledgement;
    if (votes && this.isPresent(votes))
      this.parts.push(...votes.parts.map((part) => decodeSigners(part, this.committee)));
    if (piece) this.header = piece.header;
    return !(report && this.committee.indexOf(peer) === this.victim && this.tree.heightOf(this.victim) === 0);
  }

  maySend(peer, { piece, secondChance }) {
    if (piece) this.header = piece.header;
    return !(this.starving && (piece ?? secondChance) && this.committee.indexOf(peer) === this.victim);
  }

  isPresent({ view, sequence }) {
    return view === this.round.view && sequence === this.round.sequence;
  }

  /** A colluding collector asks everyone, needed or not, in the hope of bare votes or of sums that differ. */
  askEveryone() {
    if (!this.collects) return;
    const { transport } = this.cluster.machine(this.tree.root);
    const holders = [...this.members].slice(0, 3);
    const frame = frameCodec.encode({
      epoch: 0,
      secondChance: { ...this.round, header: this.header, holders },
    });
    for (const peer of this.committee.peers) transport.send(peer, 'control', frame);
  }

  /** The fullest certificate without the victim that sums and differences of the known parts give. */
  forge(digest) {
    const message = voteMessage(this.committee, this.round, digest);
    const own = [...this.members].map((member) => ({
      signers: SignerSet.of(member),
      signature: standIn.sign(this.committee.member(member).blsKey, message),
    }));
    const distinct = new Map(
      [...own, ...this.parts].map((part) => [Buffer.from(part.signature).toString('hex'), part]),
    );
    const share = (part) => part.signers.multiplicityOf(this.victim);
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

    let total = [];
    for (let grew = true; grew;) {
      grew = false;
      for (const terms of candidates) {
        const [held, added] = [SignerSet.sum(total), SignerSet.sum(terms)];
        const entries = added.members.map((member, at) => [
          held.multiplicityOf(member),
          added.multiplicities[at],
        ]);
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
      members.map((member, at) => [member, multiplicities[at]]).filter(([, times]) => times > 0),
    );
    return { round: this.round, digest, signers, signature: standIn.sum(total) };
  }
}
