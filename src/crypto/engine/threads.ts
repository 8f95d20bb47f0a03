import type { Committee } from '../../committee/index.js';
import { Engine, type EngineInit } from './engine.js';
import { inlineLane, type Lane, ThreadLane } from './lane.js';

/** Two epochs are in use at a time; the rest serve proofs and catching up. */
const COMMITTEES_PER_LANE = 4;

/** Spreads calls over the lanes, and sends each lane a committee's keys only once. */
export class Threads {
  /** For each lane, the slots of the committees that it holds, the least recently used first. */
  private readonly slots = new WeakMap<Lane, Map<Committee, number>>();

  static async start(init: EngineInit, threads: number): Promise<Threads> {
    return new Threads(
      init,
      await Promise.all(Array.from({ length: threads }, () => ThreadLane.start(init))),
    );
  }

  private constructor(
    private readonly init: EngineInit,
    private readonly lanes: Lane[],
  ) {}

  /** The least busy one or, where there are no threads, the caller's own. */
  lane(): Lane {
    if (this.lanes.length === 0) this.lanes.push(inlineLane(Engine.create(this.init)));
    return this.lanes.reduce((best, lane) => (lane.waiting < best.waiting ? lane : best));
  }

  /** The slot holds the committee's keys for a call that is made at once. */
  laneFor(committee: Committee): { lane: Lane; slot: number } {
    const lane = this.lane();
    const slots = this.slots.get(lane) ?? new Map<Committee, number>();
    this.slots.set(lane, slots);
    let slot = slots.get(committee);
    if (slot === undefined) {
      const [oldest] = slots.size < COMMITTEES_PER_LANE ? [] : slots;
      slot = oldest?.[1] ?? slots.size;
      lane.setKeys(
        slot,
        committee.members.map(({ blsKey }) => new Uint8Array(blsKey)),
      );
      if (oldest) slots.delete(oldest[0]);
    }
    slots.delete(committee);
    slots.set(committee, slot);
    return { lane, slot };
  }

  async close(): Promise<void> {
    await Promise.all(this.lanes.splice(0).map((lane) => lane.close()));
  }
}
