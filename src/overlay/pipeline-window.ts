import { LIMITS } from './limits.js';

const INITIAL_DEPTH = 4;
/** How many rounds may stand in some queue: one keeps the bottleneck busy, and more only add latency. */
const TARGET_QUEUE = { low: 1, high: 2 };
/** After this many cycles without a change, the window tests whether the queue that it sees is real. */
const CYCLES_PER_PROBE = 8;

/**
 * How many rounds may be in flight, found as TCP Vegas finds its window. A round's latency beyond the lowest
 * one seen is time in some queue: at a relay, a CPU or a socket. By Little's law that gives the queue's length.
 * If shrinking the window does not lower the latency, the path itself has changed, and the lowest is forgotten.
 */
export class PipelineWindow {
  depth = INITIAL_DEPTH;
  /** Rounds started in an earlier cycle say nothing of the present window. */
  cycle = 0;
  private baseMs = Infinity;
  private samples = { count: 0, depthSum: 0, lowestMs: Infinity };
  private wasFull = false;
  private quietCycles = 0;
  private expectedBelowMs: number | undefined;

  /** A proposal had to wait for the window. */
  noteFull(): void {
    this.wasFull = true;
  }

  /** Starts from what another leader found. */
  inherit(depth: number): void {
    this.baseMs = Infinity;
    this.expectedBelowMs = undefined;
    this.resize(Math.max(2, depth));
  }

  /** A round reached its quorum. `inFlight` counts the rounds when it started, itself included. */
  sample(cycle: number, inFlight: number, latencyMs: number): void {
    if (cycle !== this.cycle) return;
    const { samples } = this;
    samples.depthSum += inFlight;
    samples.lowestMs = Math.min(samples.lowestMs, Math.max(latencyMs, 0.001));
    if (++samples.count >= Math.max(2, inFlight / 2))
      this.adjust(samples.depthSum / samples.count, samples.lowestMs);
  }

  private adjust(inFlight: number, latencyMs: number): void {
    const queueWasFalse = latencyMs > (this.expectedBelowMs ?? Infinity);
    this.baseMs = queueWasFalse ? latencyMs : Math.min(this.baseMs, latencyMs);
    this.expectedBelowMs = undefined;
    const queued = inFlight * (1 - this.baseMs / latencyMs);
    const probe = queued >= TARGET_QUEUE.low && this.wasFull && ++this.quietCycles >= CYCLES_PER_PROBE;

    if (queued > TARGET_QUEUE.high || probe) {
      const depth = Math.max(
        1,
        Math.min(Math.ceil(inFlight) - 1, Math.ceil(inFlight - queued + TARGET_QUEUE.low)),
      );
      // A real queue would fall in proportion. Half of that is proof enough.
      this.expectedBelowMs = (latencyMs * (1 + Math.min(1, depth / inFlight))) / 2;
      this.quietCycles = 0;
      this.resize(depth);
    } else if (queued < TARGET_QUEUE.low && this.wasFull) {
      this.resize(queued < TARGET_QUEUE.low / 4 ? Math.ceil(this.depth * 1.5) : this.depth + 1);
    } else {
      this.resize(this.depth);
    }
  }

  private resize(depth: number): void {
    this.depth = Math.min(depth, LIMITS.pipelineDepth);
    this.cycle++;
    this.samples = { count: 0, depthSum: 0, lowestMs: Infinity };
    this.wasFull = false;
  }
}
