import { COSTS, frameCpu, piecesOf, sendingTime } from '../costs.js';
import type { Terrain } from '../terrain.js';

/** The cost model cut down to a sum along each path, which a search can update in constant time. */
export class Hops {
  private readonly zones: number;
  private readonly links: Float64Array;
  private readonly copies: Float64Array;

  /** @param payloadBytes What descends the tree. */
  constructor(
    private readonly terrain: Terrain,
    payloadBytes: number,
  ) {
    const { count, frameBytes } = piecesOf(payloadBytes);
    const samples = terrain.membersOfZone.map((members) => members[0] ?? 0);
    const gathering = frameCpu(COSTS.voteBytes) + COSTS.addSignature;
    this.zones = samples.length;
    this.links = Float64Array.from(
      samples.flatMap((from) =>
        samples.map(
          (to) =>
            terrain.roundTrip(from, to) +
            sendingTime(count * frameBytes, terrain.rateBetween(from, to)) +
            COSTS.verifySum,
        ),
      ),
    );
    this.copies = Float64Array.from(
      samples,
      (member) =>
        count * Math.max(frameCpu(frameBytes), sendingTime(frameBytes, terrain.uplinkOf(member))) + gathering,
    );
  }

  /** From a parent with that many children, down to one of them and back. */
  between(parent: number, children: number, child: number): number {
    const from = this.terrain.zoneOf(parent);
    return (
      (this.links[from * this.zones + this.terrain.zoneOf(child)] as number) +
      (children - 1) * (this.copies[from] as number)
    );
  }
}
