import {
  type Deferred,
  deferred,
  type MemoryCaps,
  type Scope,
  TawaError,
  type Timer,
} from '../../runtime/index.js';
import type { Schedule, Tree } from '../../topology/index.js';
import { type Header, LIMITS } from '../frames/index.js';
import { UNMEASURED_HOP_MS } from './deadlines.js';
import { PipelineWindow } from './pipeline-window.js';
import type { UplinkShare } from './uplink-share.js';

/** The next payload is let in this long before the uplink falls idle: time to build, encode and sign it. */
const LEAD_MS = 10;
/** A backlog can vanish early, when the link proves faster or a peer is found stalled. It is looked at this often. */
const RECHECK_MS = 100;

/**
 * `answered`: the relays have reported without a quorum. The rest of the round is fallback, whose time is no queue's:
 * counting it would let faulty relays shrink the window just when it has to be deeper.
 */
export type Outcome = 'answered' | 'certified' | 'failed';

/** Lets a leader's next payload in when its uplink is about to fall idle and the window has room. */
export class Pacer {
  private readonly window = new PipelineWindow();
  /** The rounds without a quorum, and those of them that have a place in the window. */
  private readonly open = new Set<{ readonly bytes: number }>();
  private readonly flights = new Set<{ readonly bytes: number }>();
  /** Of payloads that want no votes, and may still be on their way. */
  private passingBytes = 0;
  private readonly waiters = new Set<Deferred<void>>();
  /** The payloads of other leaders that came within about two rounds of the latest. */
  private seen: { readonly atMs: number; readonly bytes: number }[] = [];
  private timer: Timer | undefined;
  private recheck: Timer | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly schedule: Schedule,
    private readonly uplink: Pick<UplinkShare, 'queuedMs'>,
    private readonly fixedDepth: number | undefined,
    private readonly caps: Pick<MemoryCaps, 'pipelineBytes' | 'unvotedBytes'>,
  ) {}

  get depth(): number {
    return this.fixedDepth ?? this.window.depth;
  }

  get inFlight(): number {
    return this.flights.size;
  }

  /** Another member leads. The depth that it names is only its word, so what it really sent is noted too. */
  observe({ depth, payloadBytes: bytes }: Header, tree: Tree): void {
    if (this.flights.size > 0) return;
    const { scope, schedule } = this;
    const atMs = scope.nowMs();
    const spanMs = Math.max(UNMEASURED_HOP_MS, 2 * schedule.predictWaitMs(tree, tree.root, bytes));
    this.seen.push({ atMs, bytes });
    while (this.seen.length > LIMITS.pipelineDepth || (this.seen[0]?.atMs ?? atMs) < atMs - spanMs)
      this.seen.shift();
    this.window.inherit(depth);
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
  launch(bytes: number): (outcome: Outcome) => void {
    const { scope } = this;
    const flight = { bytes };
    this.limitInherited(bytes);
    this.open.add(flight);
    const { size } = this.flights.add(flight);
    const { cycle } = this.window;
    const startMs = scope.nowMs();
    return (outcome) => {
      if (outcome !== 'answered') this.open.delete(flight);
      if (this.flights.delete(flight) && outcome !== 'failed') {
        this.seen = [];
        this.window.sample(cycle, { inFlight: size, bytes, latencyMs: scope.nowMs() - startMs });
      }
      this.admit();
    };
  }

  /** For a payload without votes. It takes no place, and only its bytes count until it is released. */
  pass(payloadBytes: number): () => void {
    // Any more small ones would close each other's sequences before all have fetched them.
    const bytes = Math.max(payloadBytes, (4 * this.caps.unvotedBytes) / LIMITS.openSequences);
    this.passingBytes += bytes;
    return () => {
      this.passingBytes -= bytes;
      this.admit();
    };
  }

  /** A new view owes nothing to the rounds of the old one. */
  reset(): void {
    this.flights.clear();
    this.open.clear();
    this.admit();
  }

  stop(): void {
    this.timer?.cancel();
    this.recheck?.cancel();
    for (const waiter of this.waiters)
      waiter.reject(new TawaError('expired', 'The epoch is over at this member.'));
  }

  /** A faulty predecessor could else make this leader begin with a burst that costs it the view. */
  private limitInherited(bytes: number): void {
    if (this.seen.length === 0) return;
    const carried =
      1 + Math.floor(this.seen.reduce((sum, other) => sum + other.bytes, 0) / Math.max(1, bytes));
    if (carried < this.window.depth) this.window.inherit(carried);
  }

  private watchUplink(leftMs: number): void {
    if (leftMs < 2 * RECHECK_MS) return;
    this.recheck = this.scope.after(RECHECK_MS, () =>
      this.uplink.queuedMs > LEAD_MS ? this.watchUplink(leftMs - RECHECK_MS) : this.admit(),
    );
  }

  private admit(): void {
    this.timer?.cancel();
    this.recheck?.cancel();
    if (this.waiters.size === 0 || this.scope.stopped) return;
    const busyMs = this.uplink.queuedMs - LEAD_MS;
    if (busyMs >= 1) {
      this.timer = this.scope.after(busyMs, () => this.admit());
      return this.watchUplink(busyMs);
    }
    if (this.flights.size >= this.depth) return this.window.noteFull();
    const openBytes = [...this.open].reduce((bytes, flight) => bytes + flight.bytes, this.passingBytes);
    if (this.open.size >= LIMITS.pipelineDepth || openBytes >= this.caps.pipelineBytes) return;
    if (this.passingBytes >= this.caps.unvotedBytes) return;
    for (const waiter of this.waiters) waiter.resolve();
  }
}
