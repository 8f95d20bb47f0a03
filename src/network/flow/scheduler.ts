import type { Clock, Lane, Timer } from '../../runtime/index.js';
import { Outlet, type Sink } from './outlet.js';
import { Pace } from './pace.js';
import type { OutgoingRecord } from '../records.js';
import type { PacedLane, SendQueue } from './send-queue.js';
import { Turns } from './turns.js';
import { UplinkWindow } from './uplink-window.js';

/** How often a closed uplink window is looked at. */
const RECHECK_MS = 10;

export interface SchedulerInit {
  /** False if frames have been paced before they come here. */
  readonly paces: boolean;
  /** The most that one peer may leave unacknowledged. */
  readonly windowBytes: number;
}

/**
 * Shares the uplink between all peers. Control records are written at the end of the turn of the event loop. Payloads,
 * and then bulk, wait here until the uplink is about to need them, because nothing overtakes what the kernel holds.
 */
export class Scheduler {
  private readonly connected = new Set<Outlet>();
  private readonly window = new UplinkWindow(this.connected);
  private readonly pace: Pace | undefined;
  private readonly turns: Readonly<Record<PacedLane, Turns<Outlet>>>;
  /** Those that may have control records to write. */
  private readonly urgent = new Set<Outlet>();
  private serial = 0;
  private soon: Timer | undefined;
  private later: Timer | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly init: SchedulerInit,
  ) {
    const peers = (): number => this.connected.size;
    this.pace = init.paces ? new Pace(peers) : undefined;
    this.turns = { payload: new Turns('payload', peers), bulk: new Turns('bulk', peers) };
  }

  outletFor(queue: SendQueue): Outlet {
    return new Outlet(queue, this.clock, this.pace, this.window);
  }

  /** Has the outlet write to a new stream. */
  attach(outlet: Outlet, sink: Sink): void {
    this.connected.add(outlet);
    outlet.attach(sink, this.init.windowBytes);
    this.review(outlet);
    this.wake(outlet);
  }

  detach(outlet: Outlet): void {
    this.connected.delete(outlet);
    outlet.detach();
  }

  push(outlet: Outlet, lane: Lane, record: OutgoingRecord): void {
    outlet.queue.push(lane, record, this.serial++);
    if (lane !== 'control') this.turns[lane].add(outlet);
    this.wake(outlet);
  }

  /** Drops all that waits for the outlet. */
  clear(outlet: Outlet): void {
    outlet.queue.clear();
    this.review(outlet);
  }

  /** The outlet may have room again. */
  wake(outlet: Outlet): void {
    const { queue } = outlet;
    if (queue.firstSerial('control') !== undefined) this.urgent.add(outlet);
    else if (queue.isEmpty || this.later) return;
    this.soon ??= this.clock.after(0, () => {
      this.soon = undefined;
      this.flush();
    });
  }

  /** For a stream that is about to close: writes what it has room for, whatever the pace. */
  rush(outlet: Outlet): void {
    const { queue } = outlet;
    while (outlet.hasRoom && !queue.isEmpty)
      outlet.write(queue.firstSerial('payload') === undefined ? 'bulk' : 'payload');
    this.review(outlet);
  }

  busyMs(lane: PacedLane): number {
    const { payload, bulk } = this.turns;
    const nowMs = this.clock.nowMs();
    const bytes = payload.waitingBytes(nowMs) + (lane === 'bulk' ? bulk.waitingBytes(nowMs) : 0);
    return this.pace?.busyMs(lane, bytes, nowMs) ?? 0;
  }

  stop(): void {
    this.soon?.cancel();
    this.later?.cancel();
    this.soon = this.later = undefined;
    this.urgent.clear();
  }

  private flush(): void {
    const urgent = [...this.urgent];
    this.urgent.clear();
    // The others' control records can share a write with their payloads, if those go now.
    for (const outlet of urgent) if (outlet.queue.firstSerial('payload') === undefined) writeControl(outlet);
    if (!this.later) this.writePaced();
    for (const outlet of urgent) writeControl(outlet);
  }

  private writePaced(): void {
    const { pace, clock, window } = this;
    const { payload, bulk } = this.turns;
    while (!payload.isEmpty || !bulk.isEmpty) {
      const nowMs = clock.nowMs();
      const waitMs = pace?.waitMs(nowMs) ?? 0;
      if (waitMs > 0) return this.hold('pace', waitMs);
      if (pace && !window.admits(pace.bytesPerMs, nowMs)) return this.hold('windows', RECHECK_MS);
      if (!this.writeNext(payload, nowMs) && !this.writeNext(bulk, nowMs)) return pace?.noteHeld('windows');
    }
  }

  private hold(by: 'pace' | 'windows', forMs: number): void {
    this.pace?.noteHeld(by);
    this.later = this.clock.after(forMs, () => {
      this.later = undefined;
      this.writePaced();
    });
  }

  private writeNext(turns: Turns<Outlet>, nowMs: number): boolean {
    const outlet = turns.next(nowMs);
    if (!outlet) return false;
    turns.charge(outlet.write(turns.lane));
    this.review(outlet);
    return true;
  }

  private review(outlet: Outlet): void {
    this.turns.payload.review(outlet);
    this.turns.bulk.review(outlet);
  }
}

function writeControl(outlet: Outlet): void {
  while (outlet.hasRoom && outlet.queue.firstSerial('control') !== undefined) outlet.write();
}
