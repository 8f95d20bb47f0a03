import { deferred, type Deferred, TawaError, type Timer } from '../runtime/index.js';
import type { Context } from './context.js';
import { LIMITS } from './limits.js';
import { PipelineWindow } from './pipeline-window.js';

/** The next payload is let in this long before the uplink falls idle: time to build, encode and sign it. */
const LEAD_MS = 10;

/** Lets a leader's next payload in when its uplink is about to fall idle and the window has room. */
export class Pacer {
  private readonly window = new PipelineWindow();
  private readonly flights = new Set<{ readonly bytes: number }>();
  private readonly waiters = new Set<Deferred<void>>();
  private timer: Timer | undefined;

  constructor(
    private readonly context: Context,
    private readonly fixedDepth: number | undefined,
  ) {}

  get depth(): number {
    return this.fixedDepth ?? this.window.depth;
  }

  get inFlight(): number {
    return this.flights.size;
  }

  /** Another member leads, at this depth. */
  observe(depth: number): void {
    if (this.flights.size === 0) this.window.inherit(depth);
  }

  async ready(signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    if (this.waiters.size > LIMITS.waitingProposals)
      throw new TawaError('exhausted', 'Too many calls are waiting for the pipeline.');
    const waiter = deferred();
    const abort = (): void => waiter.reject(signal?.reason);
    signal?.addEventListener('abort', abort);
    this.waiters.add(waiter);
    this.admit();
    try {
      await waiter.promise;
    } finally {
      this.waiters.delete(waiter);
      signal?.removeEventListener('abort', abort);
    }
  }

  /** Takes a place, and returns the function that frees it. */
  launch(bytes: number): (certified: boolean) => void {
    const { clock } = this.context;
    const flight = { bytes };
    const { size } = this.flights.add(flight);
    const { cycle } = this.window;
    const startMs = clock.nowMs();
    return (certified) => {
      if (!this.flights.delete(flight)) return;
      if (certified) this.window.sample(cycle, { inFlight: size, bytes, latencyMs: clock.nowMs() - startMs });
      this.admit();
    };
  }

  /** A new view owes nothing to the rounds of the old one. */
  reset(): void {
    this.flights.clear();
    this.admit();
  }

  stop(): void {
    this.timer?.cancel();
    for (const waiter of this.waiters)
      waiter.reject(new TawaError('expired', 'The epoch is over at this member.'));
  }

  private admit(): void {
    this.timer?.cancel();
    if (this.waiters.size === 0 || this.context.stopped) return;
    const busyMs = this.context.transport.uplinkBusyMs() - LEAD_MS;
    if (busyMs >= 1) {
      this.timer = this.context.after(busyMs, () => this.admit());
      return;
    }
    if (this.flights.size >= this.depth) return this.window.noteFull();
    if ([...this.flights].reduce((bytes, flight) => bytes + flight.bytes, 0) >= LIMITS.pipelineBytes) return;
    for (const waiter of this.waiters) waiter.resolve();
  }
}
