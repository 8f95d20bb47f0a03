import { present } from '../runtime/index.js';
import { LIMITS } from './limits.js';

const INITIAL_DEPTH = 4;
/** How many rounds may stand in some queue: one keeps the bottleneck busy, and more only add latency. */
const TARGET_QUEUE = { low: 1, high: 2 };
/** Latencies scatter by some per cent, which in a deeper pipeline is whole rounds, so there the target scales. */
const SCALES_FROM_DEPTH = 10;
/** A probe drains the pipeline to this depth for one cycle. */
const PROBE_DEPTH = 2;
/** That costs about a cycle's throughput, so a window that is merely full probes this rarely, and a deep one less. */
const CYCLES_PER_PROBE = 32;
/** One shrinking removes a real queue. If more are needed in a row, the path itself may have slowed. */
const SHRINKS_PER_PROBE = 2;
/** Only shrinking at this many times the base latency counts as such a sign. */
const SLOWED = 1.5;

/**
 * How many rounds may be in flight, found as TCP Vegas finds its window. A round's latency beyond the base, the
 * lowest one seen, is time in some queue: at a relay, a CPU or a socket. By Little's law that gives the queue's
 * length. As in BBR, the base rises only when a probe has drained the pipeline, so no queue can creep into it.
 */
export class PipelineWindow {
  depth = INITIAL_DEPTH;
  /** Rounds started in an earlier cycle say nothing of the present window. */
  cycle = 0;
  private baseMs = Infinity;
  private samples: { readonly inFlight: number; readonly latencyMs: number }[] = [];
  private wasFull = false;
  private shrinks = 0;
  /** The first probe comes early: a process that has just started is slow, which inflates the base. */
  private cyclesToProbe = 3;
  /** During a probe, the cycle before it. */
  private probed: { readonly inFlight: number; readonly latencyMs: number } | undefined;

  /** A proposal had to wait for the window. */
  noteFull(): void {
    this.wasFull = true;
  }

  /** Starts from what another leader found. */
  inherit(depth: number): void {
    this.baseMs = Infinity;
    this.probed = undefined;
    this.resize(Math.max(PROBE_DEPTH, depth));
  }

  /** A round reached its quorum. `inFlight` counts the rounds when it started, itself included. */
  sample(cycle: number, inFlight: number, latencyMs: number): void {
    if (cycle !== this.cycle) return;
    const { samples, probed } = this;
    if (samples.push({ inFlight, latencyMs: Math.max(latencyMs, 0.001) }) < Math.max(2, inFlight / 2)) return;
    samples.sort((left, right) => left.latencyMs - right.latencyMs);
    const median = present(samples[(samples.length - 1) >> 1]);
    if (!probed) return this.adjust(median.inFlight, median.latencyMs);
    this.baseMs = median.latencyMs;
    this.probed = undefined;
    this.resize(Math.ceil(probed.inFlight * Math.min(1, this.baseMs / probed.latencyMs) + TARGET_QUEUE.low));
  }

  private adjust(inFlight: number, latencyMs: number): void {
    this.baseMs = Math.min(this.baseMs, latencyMs);
    const scale = Math.max(1, inFlight / SCALES_FROM_DEPTH);
    const [low, high] = [TARGET_QUEUE.low * scale, TARGET_QUEUE.high * scale];
    const queued = inFlight * (1 - this.baseMs / latencyMs);
    if (queued > high && latencyMs > SLOWED * this.baseMs) this.shrinks++;
    else if (queued < low) this.shrinks = 0;
    // A window that was cut is checked soon, in case it was cut for a queue that is not there.
    if (this.wasFull && queued >= low)
      this.cyclesToProbe -= this.shrinks > 0 ? CYCLES_PER_PROBE / 4 : 1 / scale ** 2;

    if (this.shrinks >= SHRINKS_PER_PROBE || this.cyclesToProbe <= 0) {
      this.probed = { inFlight, latencyMs };
      this.shrinks = 0;
      this.cyclesToProbe = CYCLES_PER_PROBE;
      this.resize(PROBE_DEPTH);
    } else if (queued > high) {
      this.resize(Math.ceil(inFlight - queued + low));
    } else if (queued < low && this.wasFull) {
      this.resize(queued < low / 3 ? Math.ceil(this.depth * 1.5) : this.depth + 1);
    } else {
      this.resize(this.depth);
    }
  }

  private resize(depth: number): void {
    this.depth = Math.min(depth, LIMITS.pipelineDepth);
    this.cycle++;
    this.samples = [];
    this.wasFull = false;
  }
}
