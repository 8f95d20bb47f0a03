import { type Certificate, type Encoded, encodeSigners } from '../crypto/index.js';
import type { Peer } from '../runtime/index.js';
import { certifiedBy } from './block.js';
import type { BlockTree, Node } from './block-tree.js';
import type { Context } from './context.js';
import { collectorOf } from './leaders.js';
import { LOG_LIMITS } from './limits.js';
import { certificateCodec } from './messages.js';
import type { BlockId } from './types.js';
import { recordable } from './validation.js';
import type { Views } from './views.js';

/** Closing certificates on their way onto the chain. One that comes after its collector's term follows the lead. */
export class Closings {
  private readonly byHeight = new Map<number, Encoded<Certificate>>();
  private readonly checking = new Set<string>();

  constructor(
    private readonly context: Context,
    private readonly tree: BlockTree,
    private readonly views: Views,
  ) {
    views.events.on('proposer', () => this.passOn());
  }

  /** This member closed a round. */
  closed(certificate: Certificate): void {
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
    const certificate = await this.context.checkCertificate(from, encoded);
    checking.delete(key);
    if (certificate) this.hold(certificate);
  }

  /** Removes those for the next block, oldest first, leaving most of the header's room to `justify`. */
  take(parent: Node): Encoded<Certificate>[] {
    const held = [...this.byHeight.values()].map((certificate) => ({
      ...certifiedBy(certificate),
      certificate,
    }));
    const taken: Encoded<Certificate>[] = [];
    let room = 3000 + 8 * this.context.committee.size;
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
    const { context, tree, views } = this;
    const leaders = new Set([views.leader]);
    for (const { header } of tree.ancestry(tree.tip)) {
      if (header.height > block.height) {
        leaders.add(header.proposer);
        continue;
      }
      const collector = collectorOf(context.epoch, header);
      return collector !== context.self && leaders.add(collector).has(context.committee.indexOf(from) ?? -1);
    }
    return false;
  }

  private hold(certificate: Certificate): void {
    this.tree.certify(certificate);
    if (this.context.init.recordClosings === false) return;
    this.byHeight.set(certificate.round.sequence, encodeSigners(certificate));
    if (this.byHeight.size > LOG_LIMITS.closingAge) this.byHeight.delete(Math.min(...this.byHeight.keys()));
  }

  private passOn(): void {
    const { context, views } = this;
    if (views.proposer === context.self) return;
    for (const closing of this.byHeight.values())
      context.send(context.committee.peerOf(views.proposer), { closing });
    this.byHeight.clear();
  }
}
