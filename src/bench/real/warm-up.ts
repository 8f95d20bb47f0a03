/** When a real committee has warmed up. New processes are slow until V8 has compiled them and grown their heaps. */
import type { Window } from '../../simulator/measuring/index.js';
import { formatMs, formatRate } from '../format.js';

const WARMUP_MS = { least: 6000, most: 180_000 };
/** The rate in the last third of a warm-up, over that in the third before. On a busy machine it wanders by 5% or more. */
const STEADY = { least: 0.9, most: 1.1 };
/** A rate that is this far above the offered one comes out of a queue, which the cold start left. */
const CATCHING_UP = 1.05;
/** Where the CPU is this busy, the rate can stay level for a while and then rise, until about this many blocks. */
const COLD = { cpuShare: 0.5, blocks: 150 };
/** The rate while measuring may differ from that at the end of the warm-up by this factor, since both are noisy. */
const DRIFT = 1.25;

/** A run so far. */
export interface History {
  readonly nowMs: number;
  readonly blocks: number;
  /** Of the machine, or of the busiest event loop if that is more. */
  readonly cpuShare: number;
  payloadBitsPerSecond(window: Window): number;
}

export class WarmUp {
  private isSteady = false;
  private lastRate = 0;
  private elapsedMs = 0;

  /**
   * @param startMs The time of the first commit.
   * @param plannedMs What the pipeline needs to fill, however quick the members are.
   */
  constructor(
    private readonly startMs: number,
    private readonly plannedMs: number,
    private readonly offeredBitsPerSecond = Infinity,
  ) {}

  /** Whether the rate is steady, or the time is up. */
  isOver(history: History): boolean {
    const { nowMs, blocks, cpuShare } = history;
    this.elapsedMs = nowMs - this.startMs;
    if (this.elapsedMs < Math.max(WARMUP_MS.least, this.plannedMs)) return false;
    const thirdMs = this.elapsedMs / 3;
    const rateUpTo = (toMs: number): number => history.payloadBitsPerSecond({ fromMs: toMs - thirdMs, toMs });
    this.lastRate = rateUpTo(nowMs);
    const growth = this.lastRate / rateUpTo(nowMs - thirdMs);
    const isCold = cpuShare > COLD.cpuShare && blocks < COLD.blocks;
    const isCatchingUp = this.lastRate > CATCHING_UP * this.offeredBitsPerSecond;
    this.isSteady = growth >= STEADY.least && growth <= STEADY.most && !isCold && !isCatchingUp;
    return this.isSteady || this.elapsedMs >= Math.max(WARMUP_MS.most, 2 * this.plannedMs);
  }

  /** Given the rate that was then measured. */
  warnings(rate: number): string[] {
    const { isSteady, lastRate } = this;
    if (isSteady && rate <= DRIFT * lastRate && lastRate <= DRIFT * rate) return [];
    return [
      `The rate was not steady after ${formatMs(this.elapsedMs)} of warm-up: ${formatRate(lastRate)} at its end, and ` +
        `${formatRate(rate)} while measuring. Try a longer --warmup and --duration.`,
    ];
  }
}
