import type { Committee } from '../../committee/index.js';
import { type Clock, type Peer, toHex } from '../../runtime/index.js';
import { type Block, blocksFor, LOG_LIMITS } from '../chain/index.js';

/** A batch may reach the leader just after every origin has had a turn, and then waits for one more of each. */
const TURNS_AHEAD = 2;
/** What one origin can excuse: those turns with full batches. Tiny ones in the pipeline use up little of it. */
const BLOCKS_PER_ORIGIN = TURNS_AHEAD * (2 + 1 / LOG_LIMITS.batchesPerBlock);

/**
 * How long a batch has waited for no good reason. A busy leader takes the origins in turn, so the time that it needs
 * for the batches of those ahead is not counted: a round for each block of them. Its own batches excuse nothing, and
 * neither does its pace.
 */
export class Turn {
  private sinceMs: number;
  /** The blocks that each origin has excused. */
  private readonly excused = new Map<Peer, number>();

  constructor(
    private readonly clock: Clock,
    private readonly committee: Committee,
    readonly sequence: number,
  ) {
    this.sinceMs = clock.nowMs();
  }

  get waitedMs(): number {
    return this.clock.nowMs() - this.sinceMs;
  }

  noteCommitted({ header, body }: Block, roundMs: number): void {
    const { clock, committee } = this;
    const proposer = committee.peerOf(header.proposer);
    let blocks = 0;
    for (const batch of body.batches) {
      const origin = toHex(batch.origin);
      if (origin === proposer) continue;
      const before = this.excused.get(origin) ?? 0;
      const after = Math.min(BLOCKS_PER_ORIGIN, before + blocksFor([batch], committee.settings.blockBytes));
      this.excused.set(origin, after);
      blocks += after - before;
    }
    this.sinceMs = Math.min(clock.nowMs(), this.sinceMs + roundMs * blocks);
  }
}
