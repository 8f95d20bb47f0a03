import { type Certificate, type Encoded, encodeSigners } from '../../crypto/index.js';
import type { Peer } from '../../runtime/index.js';
import { certificateCodec, certifiedBy, LOG_LIMITS } from '../chain/index.js';
import type { Peers } from '../peers/index.js';
import { type BlockTree, type Checked, type Node, recordable, type Verifier } from '../safety/index.js';
import type { BlockId } from '../types.js';
import { collectorOf, type Views } from '../views/index.js';

/** Closing certificates on their way onto the chain. One that comes after its collector's term follows the lead. */
export class Closings {
  private readonly byHeight = new Map<number, Encoded<Certificate>>();
  private readonly checking = new Set<string>();

  constructor(
    private readonly peers: Peers,
    private readonly verifier: Verifier,
    private readonly tree: BlockTree,
    private readonly views: Views,
    private readonly isRecording: boolean,
  ) {
    views.events.on('proposer', () => this.passOn());
  }

  /** This member closed a round. */
  closed(certificate: Checked<Certificate>): void {
    this.hold(certificate);
    this.passOn();
  }

  /** It is passed on only at the next change of proposer, so two members that disagree cannot bounce it. */
  async received(from: Peer, encoded: Encoded<Certificate>): Promise<void> {
    const { tree, checking } = this;
    const block = certifiedBy(encoded);
    const key = `${from} ${block.height}`;
    if (
      this.byHeight.has(block.height) ||
      checking.has(key) ||
      recordable(tree, tree.tip, [block]).length === 0
    )
      return;
    if (!this.mayPassOn(from, block)) return;
    checking.add(key);
    const certificate = await this.verifier.checkCertificate(encoded);
    checking.delete(key);
    if (certificate) this.hold(certificate);
    else this.peers.ban(from, 'certificate');
  }

  /** Removes those for the next block, oldest first, leaving most of the header's room to `justify`. */
  take(parent: Node): Encoded<Certificate>[] {
    const held = [...this.byHeight.values()].map((certificate) => ({
      ...certifiedBy(certificate),
      certificate,
    }));
    const taken: Encoded<Certificate>[] = [];
    let room = 3000 + 8 * this.peers.committee.size;
    this.byHeight.clear();
    for (const { height, certificate } of recordable(this.tree, parent, held)) {
      room -= certificateCodec.encode(certificate).length + 4;
      if (room >= 0 && taken.length < LOG_LIMITS.closingsPerBlock) taken.push(certificate);
      else this.byHeight.set(height, certificate);
    }
    return taken;
  }

  /** Only its collector and later leaders: anyone else could slip in the bare quorum for the full certificate. */
  private mayPassOn(from: Peer, block: BlockId): boolean {
    const { tree, views, peers } = this;
    const leaders = new Set([views.leader]);
    for (const { header } of tree.ancestry(tree.tip)) {
      if (header.height > block.height) {
        leaders.add(header.proposer);
        continue;
      }
      const collector = collectorOf(peers.epoch, header);
      return collector !== peers.self && leaders.add(collector).has(peers.committee.indexOf(from) ?? -1);
    }
    return false;
  }

  private hold(certificate: Checked<Certificate>): void {
    this.tree.certify(certificate);
    if (!this.isRecording) return;
    this.byHeight.set(certificate.round.sequence, encodeSigners(certificate));
    if (this.byHeight.size > LOG_LIMITS.closingAge) this.byHeight.delete(Math.min(...this.byHeight.keys()));
  }

  private passOn(): void {
    const { views, peers } = this;
    if (views.proposer === peers.self) return;
    for (const closing of this.byHeight.values()) peers.send(views.proposer, { closing });
    this.byHeight.clear();
  }
}
