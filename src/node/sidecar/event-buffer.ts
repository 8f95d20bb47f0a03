import { randomBytes } from 'node:crypto';
import { present, TawaError } from '../../runtime/index.js';
import type { OverlayEvent, Round, SubscribeOptions } from '../api.js';
import { Bell } from '../waiting.js';

export interface BufferLimits {
  readonly events: number;
  readonly bytes: number;
}

const LIMITS: BufferLimits = { events: 16_384, bytes: 64 << 20 };
const LISTED_ROUNDS = 1024;

type WithoutCursor<Event> = Event extends unknown ? Omit<Event, 'cursor'> : never;
export type NewEvent = WithoutCursor<Exclude<OverlayEvent, { kind: 'gap' }>>;

/** How many events precede a place in the stream. A cursor spells it out, so that a gap can be counted. */
interface Place {
  readonly events: number;
  readonly deliveries: number;
  readonly messages: number;
}

const START: Place = { events: 0, deliveries: 0, messages: 0 };

/** The latest events, for any number of readers. Adding never waits: a reader that falls behind gets a gap. */
export class EventBuffer {
  /** Tells this run's cursors from those of earlier ones. */
  private readonly run = randomBytes(8).toString('hex');
  /** By the number of events before each. */
  private readonly held = new Map<number, { event: OverlayEvent; after: Place }>();
  private readonly droppedRounds: Round[] = [];
  private readonly added = new Bell();
  private heldBytes = 0;
  private first = START;
  private end = START;

  constructor(private readonly limits = LIMITS) {}

  add(event: NewEvent): void {
    const after = {
      events: this.end.events + 1,
      deliveries: this.end.deliveries + Number(event.kind === 'delivery'),
      messages: this.end.messages + Number(event.kind === 'message'),
    };
    this.held.set(this.end.events, { event: { ...event, cursor: this.cursorAt(after) }, after });
    this.end = after;
    this.heldBytes += bytesOf(event);
    while (this.held.size > this.limits.events || this.heldBytes > this.limits.bytes) this.dropFirst();
    this.added.ring();
  }

  /** The starting place is fixed by this call, not by the first read. */
  read({ cursor, onlyNew, signal }: SubscribeOptions = {}): AsyncIterable<OverlayEvent> {
    if (cursor && onlyNew)
      throw new TawaError('invalid', 'give a cursor or ask for new events only, not both');
    return this.follow(cursor ? this.placeOf(cursor) : onlyNew ? this.end : START, signal);
  }

  close(): void {
    this.added.close();
  }

  private async *follow(from: Place | undefined, signal?: AbortSignal): AsyncIterable<OverlayEvent> {
    if (!from) yield this.restartGap();
    let place = from ?? START;
    while (!signal?.aborted) {
      const next = this.held.get(place.events);
      if (next) {
        place = next.after;
        yield next.event;
      } else if (place.events < this.first.events) {
        const gap = this.overflowGap(place);
        place = this.first;
        yield gap;
      } else {
        await this.added.wait(signal);
      }
    }
  }

  private dropFirst(): void {
    const { event, after } = present(this.held.get(this.first.events));
    this.held.delete(this.first.events);
    this.first = after;
    this.heldBytes -= bytesOf(event);
    if (event.kind === 'delivery' && this.droppedRounds.push(event.round) > LISTED_ROUNDS)
      this.droppedRounds.shift();
  }

  private restartGap(): OverlayEvent {
    const description =
      'the sidecar has restarted: events after your cursor, and whatever was sent while it was down, are lost';
    const cursor = this.cursorAt(START);
    return { kind: 'gap', cursor, reason: 'restart', deliveries: 0, messages: 0, rounds: [], description };
  }

  private overflowGap(from: Place): OverlayEvent {
    const deliveries = Math.max(0, this.first.deliveries - from.deliveries);
    const messages = Math.max(0, this.first.messages - from.messages);
    return {
      kind: 'gap',
      cursor: this.cursorAt(this.first),
      reason: 'overflow',
      deliveries,
      messages,
      rounds: deliveries > 0 ? this.droppedRounds.slice(-deliveries) : [],
      description: `the host fell behind, and missed ${this.first.events - from.events} events: deliveries ${deliveries}, direct messages ${messages}`,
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

function bytesOf(event: NewEvent | OverlayEvent): number {
  return event.kind === 'delivery' ? event.payload.length : event.kind === 'message' ? event.body.length : 0;
}
