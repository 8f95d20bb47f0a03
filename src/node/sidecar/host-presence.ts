import { systemClock } from '../../network/index.js';

/** A host need not subscribe, so any call of a round counts too, for this long. */
const CALL_COUNTS_MS = 10_000;

/** Whether a host is there. Operators' calls, such as for the status or to install an epoch, do not count. */
export class HostPresence {
  private subscriptions = 0;
  private calledAtMs = -Infinity;

  get isAttached(): boolean {
    return this.subscriptions > 0 || systemClock.nowMs() - this.calledAtMs < CALL_COUNTS_MS;
  }

  called(): void {
    this.calledAtMs = systemClock.nowMs();
  }

  /** The same events. The host is attached from its first read until the stream ends. */
  async *during<Event>(events: AsyncIterable<Event>): AsyncIterable<Event> {
    this.subscriptions++;
    try {
      yield* events;
    } finally {
      this.subscriptions--;
    }
  }
}
