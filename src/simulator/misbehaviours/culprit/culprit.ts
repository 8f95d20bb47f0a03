import type { Committee } from '../../../committee/index.js';
import { LOG_LIMITS } from '../../../hotstuff/index.js';
import { type Frame, frameCodec } from '../../../overlay/frames/index.js';
import type { Overlay } from '../../../overlay/index.js';
import { type Lane, present, type Random } from '../../../runtime/index.js';
import type { HotStuffCluster, Life } from '../../cluster/index.js';
import { type Machine, wireBytes } from '../../machine/index.js';

export interface Misbehaviour {
  readonly summary: string;
  begin(culprit: Culprit): void;
}

/** Returns the frame to pass it on, another to replace it, or nothing to drop it. */
export type Rewrite = (frame: Frame, other: number) => Frame | undefined;

export interface OutgoingFrame {
  readonly to: number;
  readonly lane: Lane;
  readonly frame: Uint8Array;
}

const TRICKLE_TICK_MS = 20;
const TRICKLE_FRAMES_PER_TICK = 48;
/** What a third of the members, all trickling at one victim, take of its link. Filling it would be a flood. */
const TRICKLE_LINK_SHARE = 0.75;
const TIMEOUT_SHARE = 0.8;

/** A member that runs the correct code, and the means to make it do wrong. It signs only with its own keys. */
export class Culprit {
  readonly machine: Machine;
  readonly committee: Committee;
  readonly random: Random;
  private readonly undo: (() => void)[] = [];
  private reformed = false;

  constructor(
    readonly cluster: HotStuffCluster,
    readonly id: number,
  ) {
    this.machine = cluster.machine(id);
    this.committee = cluster.genesis.committee;
    this.random = this.machine.world.random;
  }

  get life(): Life {
    return this.cluster.life(this.id);
  }

  rewriteSent(rewrite: Rewrite): void {
    this.machine.hooks = {
      ...this.machine.hooks,
      send: (peer, lane, bytes, pass) => this.apply(rewrite, peer, bytes, (frame) => pass(peer, lane, frame)),
    };
  }

  rewriteReceived(rewrite: Rewrite): void {
    this.machine.hooks = {
      ...this.machine.hooks,
      receive: (peer, bytes, pass) => this.apply(rewrite, peer, bytes, (frame) => pass(peer, frame)),
    };
  }

  /** Goes past any rewriting. */
  send(to: number, frame: Frame | Uint8Array, lane: Lane = 'control'): void {
    const bytes = frame instanceof Uint8Array ? frame : frameCodec.encode(frame);
    this.machine.transport?.sendUnhooked(this.committee.peerOf(to), lane, bytes);
  }

  /** Whenever the member is up. */
  every(periodMs: number, action: () => void): void {
    this.cluster.at(this.cluster.nowMs + periodMs, () => {
      if (this.reformed) return;
      if (this.cluster.isUp(this.id)) action();
      this.every(periodMs, action);
    });
  }

  /** Sends what `next` gives, as fast as it can without flooding anyone. */
  trickle(next: () => OutgoingFrame | undefined): void {
    const share = TRICKLE_LINK_SHARE / Math.max(1, this.committee.size / 3);
    let bookedMs = 0;
    this.every(TRICKLE_TICK_MS, () => {
      for (let sent = 0; sent < TRICKLE_FRAMES_PER_TICK && bookedMs < TRICKLE_TICK_MS; sent++) {
        const outgoing = next();
        if (!outgoing) break;
        this.send(outgoing.to, outgoing.frame, outgoing.lane);
        bookedMs += this.machine.uplink.durationMs(wireBytes(outgoing.frame.length)) / share;
      }
      bookedMs = Math.max(0, bookedMs - TRICKLE_TICK_MS);
    });
  }

  /** Acts just inside the shortest view timeout of the others, which it sees as no real attacker can. */
  beforeEachTimeout(action: () => void): void {
    const { cluster, id } = this;
    const timeoutsMs = cluster.machines
      .filter((other) => other.id !== id && cluster.isUp(other.id))
      .map((other) => cluster.hotstuff(other.id).status().viewTimeoutMs);
    cluster.at(
      cluster.nowMs + TIMEOUT_SHARE * Math.min(LOG_LIMITS.viewTimeoutMs.measured, ...timeoutsMs),
      () => {
        if (this.reformed) return;
        if (cluster.isUp(id)) action();
        this.beforeEachTimeout(action);
      },
    );
  }

  /** Stands between the member's HotStuff and one call of its overlay. */
  wrap<Call extends 'aggregate' | 'ready'>(
    call: Call,
    wrapper: (inner: Overlay[Call]) => Overlay[Call],
  ): void {
    this.inEachLife(({ overlay }) => {
      const inner = overlay[call];
      overlay[call] = wrapper(inner.bind(overlay) as Overlay[Call]);
      return () => void (overlay[call] = inner);
    });
  }

  /** Subscribes in this life and each later one. */
  inEachLife(subscribe: (life: Life) => () => void): void {
    if (this.cluster.isUp(this.id)) this.onReform(subscribe(this.life));
    this.onReform(
      this.cluster.on('start', (life) => life.machine === this.machine && this.onReform(subscribe(life))),
    );
  }

  randomBytes(length: number): Uint8Array {
    return new Uint8Array(length).map(() => this.random.below(256));
  }

  onReform(action: () => void): void {
    this.undo.push(action);
  }

  reform(): void {
    this.reformed = true;
    this.machine.hooks = undefined;
    for (const action of this.undo.splice(0)) action();
  }

  private apply(rewrite: Rewrite, peer: string, bytes: Uint8Array, pass: (bytes: Uint8Array) => void): void {
    const frame = frameCodec.decode(bytes);
    if (!frame) return pass(bytes);
    const result = rewrite(frame, present(this.committee.indexOf(peer)));
    if (result) pass(result === frame ? bytes : frameCodec.encode(result));
  }
}
