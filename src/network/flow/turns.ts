import type { PacedLane, SendQueue } from './send-queue.js';

/** A peer that has held up its frames for this long is stalled, until it has caught up. */
const STALLED_MS = 100;
/** It must also have had room for this long: a slow peer has some whenever it answers, or its window grows. */
const KEPT_UP_MS = 400;
/** Of a lane's bytes, those who are catching up get half, and more only when over a third of all peers are. */
const CATCH_UP_SHARE = { least: 0.5, perPeerShare: 1.5, most: 0.9 };

export interface Contender {
  readonly queue: Pick<SendQueue, 'firstSerial' | 'unsentBytes'>;
  /** Whether its stream and its window have room. */
  readonly isOpen: boolean;
}

interface Place {
  /** When its turn first went by, if it is behind or has only just caught up. */
  passedAtMs: number | undefined;
  /** Undefined if it had no room when last looked at. */
  openSinceMs: number | undefined;
  /** Those who are behind take turns frame by frame: the one whose first frame became so earliest goes. */
  firstSince: number;
  firstSerial: number;
}

/**
 * Whose frames of one lane go next: in the order of sending, across peers. A peer that cannot take its turn is passed.
 * Its frames then share the lane with those that are in order, so it catches up without stopping them.
 */
export class Turns<Member extends Contender> {
  private readonly places = new Map<Member, Place>();
  /** Frames with lower serials have had their turn. */
  private front = 0;
  private framesBegun = 0;
  /** What those who are behind may take before the next turn in order, and what each byte of that turn adds. */
  private owedBytes = 0;
  private owedPerByte = 0;

  /** @param peers How many are connected. */
  constructor(
    readonly lane: PacedLane,
    private readonly peers: () => number,
  ) {}

  get isEmpty(): boolean {
    return this.places.size === 0;
  }

  add(member: Member): void {
    if (this.places.has(member)) return;
    const firstSerial = member.queue.firstSerial(this.lane);
    if (firstSerial !== undefined)
      this.places.set(member, {
        passedAtMs: undefined,
        openSinceMs: -Infinity,
        firstSince: this.framesBegun++,
        firstSerial,
      });
  }

  /** To be called when a member's frames have gone. */
  review(member: Member): void {
    const place = this.places.get(member);
    const firstSerial = member.queue.firstSerial(this.lane);
    if (firstSerial === undefined) this.places.delete(member);
    else if (place && place.firstSerial !== firstSerial) {
      place.firstSerial = firstSerial;
      place.firstSince = this.framesBegun++;
    }
  }

  /** Undefined if nobody can take a write. Otherwise the caller makes one, and tells `charge`. */
  next(nowMs: number): Member | undefined {
    const inOrder = this.advance();
    let behind: [Member, Place] | undefined;
    let catchingUp = 0;
    for (const entry of this.places) {
      const [member, place] = entry;
      const { isOpen } = member;
      const isBehind = place.firstSerial < this.front;
      place.openSinceMs = isOpen ? (place.openSinceMs ?? nowMs) : undefined;
      if (isBehind) place.passedAtMs ??= nowMs;
      else if (nowMs - (place.openSinceMs ?? nowMs) >= KEPT_UP_MS) place.passedAtMs = undefined;
      if (!isBehind || !isOpen) continue;
      catchingUp++;
      if (!behind || place.firstSince < behind[1].firstSince) behind = entry;
    }
    if (!behind || !inOrder) this.owedBytes = this.owedPerByte = 0;
    else if (this.owedBytes >= 0) this.owedPerByte = -1;
    else {
      const { least, perPeerShare, most } = CATCH_UP_SHARE;
      const share = Math.min(most, Math.max(least, (perPeerShare * catchingUp) / this.peers()));
      this.owedPerByte = share / (1 - share);
    }
    return behind && this.owedBytes >= 0 ? behind[0] : inOrder;
  }

  charge(bytes: number): void {
    this.owedBytes += this.owedPerByte * bytes;
  }

  /** What waits for peers that are not stalled. When two thirds of all are, what they have in common is the uplink's. */
  waitingBytes(nowMs: number): number {
    let bytes = 0;
    const stalled: number[] = [];
    for (const [{ queue }, { passedAtMs = nowMs }] of this.places) {
      if (nowMs - passedAtMs < STALLED_MS) bytes += queue.unsentBytes(this.lane);
      else stalled.push(queue.unsentBytes(this.lane));
    }
    const many = Math.max(2, Math.ceil((2 * this.peers()) / 3));
    if (stalled.length < many) return bytes;
    return bytes + stalled.length * (stalled.sort((left, right) => right - left)[many - 1] ?? 0);
  }

  /** Moves the front to the earliest frame that can go, or else past the first frame of everyone. */
  private advance(): Member | undefined {
    let first: Member | undefined;
    let firstSerial = Infinity;
    let end = this.front;
    for (const [member, { firstSerial: serial }] of this.places) {
      end = Math.max(end, serial + 1);
      if (serial < this.front || serial >= firstSerial || !member.isOpen) continue;
      first = member;
      firstSerial = serial;
    }
    this.front = first ? firstSerial : end;
    return first;
  }
}
