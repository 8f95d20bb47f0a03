import type { Tree } from '../../topology/index.js';
import { pieceBytes, type Position } from '../frames/index.js';
import { UNMEASURED_HOP_MS } from '../pacing/index.js';
import { helpersOf } from '../peers/index.js';
import type { DisseminationPorts } from './ports.js';
import type { Reassembly } from './reassembly.js';
import { Suppliers } from './suppliers.js';

/** An orphan is fed this many payloads for each request, and asks again halfway. */
const LEASE_PAYLOADS = 16;
const MAX_FED = 4;
/** About what a piece's header and proof take. */
const PIECE_OVERHEAD_BYTES = 256;

/** Payloads outside the tree: answers fetches, feeds orphans, and keeps this member fed while it is one. */
export class Feeding {
  readonly suppliers = new Suppliers();
  private readonly leases = new Map<number, { readonly tree: Tree; payloads: number }>();
  /** How many payloads in a row the parent has not passed on. */
  private starved = 0;
  /** The one that was last asked to feed this member, and the count of `starved` then. */
  private feeder: { readonly member: number; readonly atMs: number; readonly starved: number } | undefined;

  constructor(private readonly ports: DisseminationPorts) {}

  serve(member: number, tree: Tree, reassembly: Reassembly, indices: readonly number[]): void {
    const { replies, committee, peers } = this.ports;
    const { header } = reassembly;
    const isFavoured = this.helps(member, tree);
    for (const index of indices.slice(0, header.needed)) {
      if (!reassembly.has(index)) continue;
      const reply = {
        bytes: pieceBytes(header, index) + PIECE_OVERHEAD_BYTES,
        isFavoured,
        frame: () => reassembly.frame(index),
      };
      if (!replies.offer(committee.peerOf(member), reply)) return peers.refuse(member, 'rate');
    }
  }

  /** Only leaves feed orphans, as their uplinks are idle; and orphans do not, so feeding cannot circle. */
  attach(orphan: number, tree: Tree): void {
    const hasRoom = this.leases.has(orphan) || this.leases.size < MAX_FED || this.helps(orphan, tree);
    if (hasRoom && this.starved === 0 && tree.heightOf(this.ports.self) === 0) {
      this.leases.set(orphan, { tree, payloads: LEASE_PAYLOADS });
    }
  }

  /** The orphans that get the next payload on this tree. */
  nextRecipients(tree: Tree): number[] {
    for (const [orphan, lease] of this.leases) {
      if (lease.tree !== tree || lease.payloads-- === 0) this.leases.delete(orphan);
    }
    return [...this.leases.keys()];
  }

  parentSupplied(): void {
    this.starved = 0;
    this.feeder = undefined;
  }

  /**
   * A whole payload came from `supplier`, and none of it from the parent. There is one feeder at a time: the copies of
   * several would fill this member's link, and make it fetch still more.
   */
  otherSupplied(supplier: number, { view, sequence }: Position, fetched: boolean): void {
    const { feeder } = this;
    const { scope, peers } = this.ports;
    const atMs = scope.nowMs();
    const starved = ++this.starved;
    // One missed payload, as after a restart, says little of the parent.
    if (!feeder && !(fetched && starved > 1)) return;
    if (feeder) {
      const isHalfOver = starved - feeder.starved >= LEASE_PAYLOADS / 2;
      const hasFailed = fetched && atMs - feeder.atMs >= 2 * UNMEASURED_HOP_MS;
      if (!isHalfOver || !(supplier === feeder.member || hasFailed)) return;
    }
    this.feeder = { member: supplier, atMs, starved };
    peers.send([supplier], { attach: { view, sequence } });
  }

  private helps(member: number, tree: Tree): boolean {
    return helpersOf(tree, member).includes(this.ports.self);
  }
}
