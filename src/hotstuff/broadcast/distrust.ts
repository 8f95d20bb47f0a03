import type { Committee } from '../../committee/index.js';
import type { Clock } from '../../runtime/index.js';
import { LOG_LIMITS } from '../chain/index.js';

/** The origins whose batches a blocking set has lacked. Theirs travel whole for a while, as without broadcast. */
export class Distrust {
  private readonly spells = new Map<number, { readonly untilMs: number; readonly lengthMs: number }>();
  private amnestyUntilMs = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly committee: Committee,
  ) {}

  has(origin: number): boolean {
    return this.clock.nowMs() < (this.spells.get(origin)?.untilMs ?? -Infinity);
  }

  /** Waiting for a spell to be forgotten takes as long as the longest one. */
  add(origin: number): void {
    const { least, most, amnesty } = LOG_LIMITS.distrustMs;
    const nowMs = this.clock.nowMs();
    if (this.has(origin) || nowMs < this.amnestyUntilMs) return;
    const last = this.spells.get(origin);
    const lengthMs = last && nowMs < last.untilMs + most ? Math.min(most, 2 * last.lengthMs) : least;
    this.spells.set(origin, { untilMs: nowMs + lengthMs, lengthMs });
    // So many cannot all be faulty. The network has lost their batches, or a leader has made the names up.
    if (!this.committee.isBlocking([...this.spells.keys()].filter((member) => this.has(member)))) return;
    for (const [member, spell] of this.spells)
      this.spells.set(member, { ...spell, untilMs: Math.min(nowMs, spell.untilMs) });
    this.amnestyUntilMs = nowMs + amnesty;
  }
}
