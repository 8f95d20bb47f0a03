import { present } from '../../runtime/index.js';
import { LIMITS } from '../frames/index.js';

/**
 * One queued round keeps the bottleneck busy, and more only add latency. As a share of the pipeline, though, less
 * than this is lost in the scatter of latencies, and more is too dear, unless the wait is short anyway.
 */
const QUEUE_SHARE = { least: 0.1, most: 0.4 };
const SHORT_WAIT_MS = 100;
/** Where rounds take uneven times, the link runs dry unless the queue covers this many times their difference. */
const QUEUE_PER_SCATTER = 3;
/** A probe drains the pipeline for one cycle: to half of what it needs, and to this depth at most. */
const PROBE_DEPTH = 2;
/** That costs about a cycle's throughput, so a window that is merely full probes this rarely, and a deep one less. */
const CYCLES_PER_PROBE = 32;
/** One shrinking removes a real queue. If more are needed in a row, the path itself may have slowed. */
const SHRINKS_PER_PROBE = 2;
/** Only shrinking at this many times the base latency counts as such a sign. */
const SLOWED = 1.5;
/** The latencies of payloads that differ by this factor say nothing of each other. */
const UNLIKE_BYTES = 1.5;

/** A round that reached its quorum. */
export interface Sample {
  /** The rounds in flight when it started, itself included. */
  readonly inFlight: number;
  readonly bytes: number;
  readonly latencyMs: number;
}

/** What a sample says of the rounds in flight. */
interface Reading {
  /** Those on their way, and those that stand in some queue. */
  readonly moving: number;
  readonly queued: number;
  /** How many should stand there. */
  readonly aim: number;
  /** The depth at which they would. */
  readonly fitting: number;
}

function read({ inFlight, latencyMs }: Sample, baseMs: number, scatter: number): Reading {
  const moving = inFlight * Math.min(1, baseMs / latencyMs);
  const most = moving * Math.max(QUEUE_SHARE.most, SHORT_WAIT_MS / baseMs);
  const aim = Math.max(
    inFlight * QUEUE_SHARE.least,
    Math.min(1, most) + QUEUE_PER_SCATTER * scatter * moving,
  );
  return { moving, queued: inFlight - moving, aim, fitting: Math.ceil(moving + aim) };
}

/**
 * How many rounds may be in flight, found as TCP Vegas finds its window. A round's latency beyond the base, the
 * lowest one seen, is time in some queue: at a relay, a CPU or a socket. By Little's law that gives the queue's
 * length. As in BBR, the base rises only when a probe has drained the pipeline, so no queue can creep into it.
 */
export class PipelineWindow {
  /** Members learn of a certificate from a later payload, so a blind burst on a slow link would cost the view. */
  depth = 1;
  /** Rounds started in an earlier cycle say nothing of the present window. */
  cycle = 0;
  /** The depth doubles until a queue first shows. */
  private growth = 2;
  private base: Sample | undefined;
  private samples: Sample[] = [];
  /** By what share the latencies of rounds at one depth differ, smoothed. */
  private scatter = 0;
  private wasFull = false;
  private shrinks = 0;
  /** The first probe comes early: a process that has just started is slow, which inflates the base. */
  private cyclesToProbe = 3;
  /** During a probe, the cycle before it. */
  private probed: Sample | undefined;

  /** A proposal had to wait for the window. */
  noteFull(): void {
    this.wasFull = true;
  }

  /** Starts from what another leader found. */
  inherit(depth: number): void {
    this.base = this.probed = undefined;
    this.resize(depth);
  }

  sample(cycle: number, sample: Sample): void {
    if (cycle !== this.cycle) return;
    const { samples, probed } = this;
    samples.push({ ...sample, latencyMs: Math.max(sample.latencyMs, 0.001) });
    if (samples.length < Math.max(Math.min(2, this.depth), sample.inFlight / 2)) return;
    samples.sort((left, right) => left.latencyMs - right.latencyMs);
    // Of two medians, the faster says more of the base, and the slower of the queue.
    const faster = present(samples[(samples.length - 1) >> 1]);
    const slower = present(samples[samples.length >> 1]);
    this.noteScatter(present(samples[0]), present(samples.at(-1)));
    this.base = probed ? faster : nextBase(this.base ?? faster, faster);
    this.probed = undefined;
    this.resize(
      probed
        ? read(probed, faster.latencyMs, this.scatter).fitting
        : this.adjust(slower, this.base.latencyMs),
    );
  }

  private noteScatter(fastest: Sample, slowest: Sample): void {
    if (fastest === slowest || fastest.inFlight !== slowest.inFlight) return;
    this.scatter += (1 - fastest.latencyMs / slowest.latencyMs - this.scatter) / 3;
  }

  /** Returns the next cycle's depth. */
  private adjust(sample: Sample, baseMs: number): number {
    const { inFlight, latencyMs } = sample;
    const { moving, queued, aim, fitting } = read(sample, baseMs, this.scatter);
    if (queued < aim) {
      this.shrinks = 0;
      // From what was in flight, not from the depth: the first rounds of a burst never meet its queue.
      const wanted = Math.max(fitting, queued < aim / 3 ? Math.ceil(this.growth * inFlight) : 0);
      return this.wasFull ? Math.max(this.depth, wanted) : this.depth;
    }
    this.growth = 1.5;
    const isTooDeep = queued > 2 * aim && fitting < inFlight;
    if (isTooDeep && latencyMs > SLOWED * baseMs) this.shrinks++;
    if (!this.isProbeDue(inFlight)) return isTooDeep ? fitting : this.depth;
    this.probed = sample;
    return Math.min(PROBE_DEPTH, Math.round(moving / 2));
  }

  /** Counts one cycle with a queue. */
  private isProbeDue(inFlight: number): boolean {
    // A window that was cut is checked soon, in case it was cut for a queue that is not there.
    const cycles = this.shrinks > 0 ? CYCLES_PER_PROBE / 4 : Math.max(1, inFlight * QUEUE_SHARE.least) ** -2;
    if (this.wasFull) this.cyclesToProbe -= cycles;
    if (this.shrinks < SHRINKS_PER_PROBE && this.cyclesToProbe > 0) return false;
    this.shrinks = 0;
    this.cyclesToProbe = CYCLES_PER_PROBE;
    return true;
  }

  private resize(depth: number): void {
    this.depth = Math.min(Math.max(1, depth), LIMITS.pipelineDepth);
    this.cycle++;
    this.samples = [];
    this.wasFull = false;
  }
}

/** The lowest latency among the largest payloads. Against an empty block's, every full one would look queued. */
function nextBase(base: Sample, sample: Sample): Sample {
  const isLarger = sample.bytes > UNLIKE_BYTES * base.bytes;
  const isFaster = sample.latencyMs < base.latencyMs && UNLIKE_BYTES * sample.bytes >= base.bytes;
  return isLarger || isFaster ? sample : base;
}
