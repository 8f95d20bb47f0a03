import type { Placement } from '../model/index.js';
import { COSTS, frameCpu, piecesOf, sendingTime } from '../prediction/index.js';

/** The cost model cut down to a sum along each path, which a search can update in constant time. */
export class Hops {
  private readonly zones: number;
  private readonly links: Float64Array;
  private readonly copies: Float64Array;

  /** @param payloadBytes What descends the tree. */
  constructor(
    private readonly placement: Placement,
    payloadBytes: number,
  ) {
    const { count, frameBytes } = piecesOf(payloadBytes);
    const samples = placement.membersOfZone.map((members) => members[0] ?? 0);
    const gathering = frameCpu(COSTS.voteBytes) + COSTS.addSignature;
    this.zones = samples.length;
    this.links = Float64Array.from(
      samples.flatMap((from) =>
        samples.map(
          (to) =>
            placement.roundTrip(from, to) +
            sendingTime(count * frameBytes, placement.rateBetween(from, to)) +
            COSTS.verifySum,
        ),
      ),
    );
    this.copies = Float64Array.from(
      samples,
      (member) =>
        count * Math.max(frameCpu(frameBytes), sendingTime(frameBytes, placement.uplinkOf(member))) +
        gathering,
    );
  }

  /** From a parent with that many children, down to one of them and back. */
  between(parent: number, children: number, child: number): number {
    const from = this.placement.zoneOf(parent);
    return (
      (this.links[from * this.zones + this.placement.zoneOf(child)] as number) +
      (children - 1) * (this.copies[from] as number)
    );
  }
}
