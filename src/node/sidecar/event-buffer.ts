import { randomBytes } from 'node:crypto';
import { Budget, footprintOf, type Holding, type Peer, TawaError, toHex } from '../../runtime/index.js';
import {
  Bell,
  type OutcomeEvent,
  type OverlayEvent,
  type Round,
  type SubscribeOptions,
} from '../api/index.js';

/** For deliveries, views and outcomes. Direct messages count against their senders' budgets. */
export interface BufferLimits {
  readonly events: number;
  readonly bytes: number;
}

const LIMITS: BufferLimits = { events: 16_384, bytes: 64 << 20 };
const LISTED_ROUNDS = 1024;
const SIGNER_BYTES = 16;

type WithoutCursor<Event> = Event extends unknown ? Omit<Event, 'cursor'> : never;
export type AnyEvent = OverlayEvent | OutcomeEvent;
export type NewEvent = WithoutCursor<Exclude<AnyEvent, { kind: 'gap' }>>;

/** How many events precede a place in the stream. A cursor spells it out, so that a gap can be counted. */
interface Place {
  readonly events: number;
  readonly deliveries: number;
  readonly messages: number;
}

const START: Place = { events: 0, deliveries: 0, messages: 0 };

interface Held {
  readonly event: AnyEvent;
  readonly before: Place;
  readonly after: Place;
  readonly holding: Holding;
}

/**
 * The latest events, for any number of readers. Adding never waits: a reader that falls behind gets a gap. What has
 * been read goes first, then the oldest event of whoever has sent the most. No message displaces a delivery.
 */
export class EventBuffer {
  /** Tells this run's cursors from those of earlier ones. */
  private readonly run = randomBytes(8).toString('hex');
  /** In order, with holes where events were dropped. */
  private readonly held: Held[] = [];
  private readonly dropped: { readonly number: number; readonly round: Round }[] = [];
  private readonly added = new Bell();
  private readonly deliveries: Budget<string>;
  private end = START;

  constructor(
    private readonly messages: Budget<Peer>,
    private readonly limits = LIMITS,
  ) {
    this.deliveries = new Budget({ holderBytes: limits.bytes, totalBytes: limits.bytes });
  }

  add(event: NewEvent): void {
    const before = this.end;
    const after = {
      events: before.events + 1,
      deliveries: before.deliveries + Number(event.kind === 'delivery'),
      messages: before.messages + Number(event.kind === 'message'),
    };
    const holding = this.hold(event, () => this.drop(before.events));
    this.held.push({ event: { ...event, cursor: this.cursorAt(after) }, before, after, holding });
    this.end = after;
    this.added.ring();
  }

  /** The starting place is fixed by this call, not by the first read. */
  read({ cursor, onlyNew, signal }: SubscribeOptions = {}): AsyncIterable<AnyEvent> {
    if (cursor && onlyNew)
      throw new TawaError('invalid', 'give a cursor or ask for new events only, not both');
    return this.follow(cursor ? this.placeOf(cursor) : onlyNew ? this.end : START, signal);
  }

  close(): void {
    this.added.close();
  }

  private async *follow(from: Place | undefined, signal?: AbortSignal): AsyncIterable<AnyEvent> {
    if (!from) yield this.restartGap();
    let place = from ?? START;
    while (!signal?.aborted) {
      const next = this.held[this.indexFrom(place.events)];
      const resumesAt = next?.before ?? this.end;
      if (place.events < resumesAt.events) {
        const gap = this.overflowGap(place, resumesAt);
        place = resumesAt;
        yield gap;
      } else if (next) {
        next.holding.spare();
        place = next.after;
        yield next.event;
      } else {
        await this.added.wait(signal);
      }
    }
  }

  private hold(event: NewEvent, onEvict: () => void): Holding {
    if (event.kind === 'message')
      return this.messages.hold(toHex(event.senderNodeKey), footprintOf(event.body), onEvict);
    // A small event counts as one of the most that fit.
    const leastBytes = Math.floor(this.limits.bytes / this.limits.events);
    if (event.kind === 'view') return this.deliveries.hold('views', leastBytes, onEvict);
    if (event.kind !== 'delivery') {
      const sums = event.kind === 'split' ? event.votes : [event];
      const signers = sums.reduce((count, { certificate }) => count + certificate.signers.length, 0);
      return this.deliveries.hold('outcomes', leastBytes + SIGNER_BYTES * signers, onEvict);
    }
    const origin = `${event.round.epoch} ${event.origin}`;
    return this.deliveries.hold(origin, Math.max(leastBytes, event.payload.length), onEvict);
  }

  /** Where the first held event lies that has at least this many before it. */
  private indexFrom(events: number): number {
    let [low, high] = [0, this.held.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.held[middle] as Held).before.events < events) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private drop(number: number): void {
    const event = this.held.splice(this.indexFrom(number), 1)[0]?.event;
    if (event?.kind === 'delivery' && this.dropped.push({ number, round: event.round }) > LISTED_ROUNDS)
      this.dropped.shift();
  }

  private restartGap(): OverlayEvent {
    const description =
      'the sidecar has restarted: events after your cursor, and whatever was sent while it was down, are lost';
    const cursor = this.cursorAt(START);
    return { kind: 'gap', cursor, reason: 'restart', deliveries: 0, messages: 0, rounds: [], description };
  }

  private overflowGap(from: Place, to: Place): OverlayEvent {
    const deliveries = Math.max(0, to.deliveries - from.deliveries);
    const messages = Math.max(0, to.messages - from.messages);
    const rounds = this.dropped
      .filter(({ number }) => number >= from.events && number < to.events)
      .sort((left, right) => left.number - right.number)
      .map(({ round }) => round);
    return {
      kind: 'gap',
      cursor: this.cursorAt(to),
      reason: 'overflow',
      deliveries,
      messages,
      rounds,
      description: `the host fell behind, and missed ${to.events - from.events} events: deliveries ${deliveries}, direct messages ${messages}`,
    };
  }

  private cursorAt({ events, deliveries, messages }: Place): string {
    return `${this.run}.${events}.${deliveries}.${messages}`;
  }

  /** Undefined for a cursor of an earlier run. */
  private placeOf(cursor: string): Place | undefined {
    const [, run, events, deliveries, messages] =
      /^([0-9a-f]{16})\.(\d{1,15})\.(\d{1,15})\.(\d{1,15})$/.exec(cursor) ?? [];
    if (run !== undefined && run !== this.run) return undefined;
    if (!(Number(events) <= this.end.events))
      throw new TawaError('invalid', 'that cursor did not come from a sidecar');
    return { events: Number(events), deliveries: Number(deliveries), messages: Number(messages) };
  }
}
