import { present } from '../runtime/index.js';
import { LIMITS } from './limits.js';

const INITIAL_DEPTH = 4;
/** How many rounds may stand in some queue: one keeps the bottleneck busy, and more only add latency. */
const TARGET_QUEUE = { low: 1, high: 2 };
/** After this many cycles without a change, the window tests whether the queue that it sees is real. */
const CYCLES_PER_PROBE = 12;
/** After shrinking, the right depth is near: it grows by one this many times before it grows by half. */
const CAUTIOUS_STEPS = 3;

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
  private samples: { readonly inFlight: number; readonly latencyMs: number }[] = [];
  private wasFull = false;
  private quietCycles = 0;
  private cautiousSteps = 0;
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
    if (samples.push({ inFlight, latencyMs: Math.max(latencyMs, 0.001) }) < Math.max(2, inFlight / 2)) return;
    samples.sort((left, right) => left.latencyMs - right.latencyMs);
    const median = present(samples[(samples.length - 1) >> 1]);
    this.adjust(median.inFlight, median.latencyMs);
  }

  private adjust(inFlight: number, latencyMs: number): void {
    const queueWasFalse = latencyMs > (this.expectedBelowMs ?? Infinity);
    this.baseMs = queueWasFalse ? latencyMs : Math.min(this.baseMs, latencyMs);
    this.expectedBelowMs = undefined;
    const onPath = (inFlight * this.baseMs) / latencyMs;
    const queued = inFlight - onPath;

    if (queued > TARGET_QUEUE.high) {
      this.shrink(Math.ceil(onPath + TARGET_QUEUE.low), inFlight, latencyMs);
    } else if (queued >= TARGET_QUEUE.low && this.wasFull && ++this.quietCycles >= CYCLES_PER_PROBE) {
      // To below what the path seems to hold, so that a lowest latency which had a queue in it is corrected.
      this.shrink(Math.round(onPath) - 1, inFlight, latencyMs);
    } else if (queued < TARGET_QUEUE.low && this.wasFull) {
      const isFarOff = this.cautiousSteps-- <= 0 && queued < TARGET_QUEUE.low / 4;
      this.resize(isFarOff ? Math.ceil(this.depth * 1.5) : this.depth + 1);
    } else {
      this.resize(this.depth);
    }
  }

  private shrink(wanted: number, inFlight: number, latencyMs: number): void {
    const depth = Math.max(1, Math.min(wanted, inFlight - 1));
    // A real queue would fall in proportion. Half of that is proof enough.
    this.expectedBelowMs = (latencyMs + Math.max(this.baseMs, (latencyMs * depth) / inFlight)) / 2;
    this.quietCycles = 0;
    this.cautiousSteps = CAUTIOUS_STEPS;
    this.resize(depth);
  }

  private resize(depth: number): void {
    this.depth = Math.min(depth, LIMITS.pipelineDepth);
    this.cycle++;
    this.samples = [];
    this.wasFull = false;
  }
}
