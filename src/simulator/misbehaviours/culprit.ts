import type { Committee } from '../../committee/index.js';
import { type Frame, frameCodec } from '../../overlay/messages.js';
import { type Lane, present, type Random } from '../../runtime/index.js';
import type { HotStuffCluster, Replica } from '../hotstuff-cluster.js';
import type { Machine } from '../machine.js';

export interface Misbehaviour {
  readonly summary: string;
  begin(culprit: Culprit): void;
}

/** Returns the frame to pass it on, another to replace it, or nothing to drop it. */
export type Rewrite = (frame: Frame, other: number) => Frame | undefined;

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

  get replica(): Replica {
    return this.cluster.replica(this.id);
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

  /** Subscribes in this life and each later one. */
  inEachLife(subscribe: (replica: Replica) => () => void): void {
    if (this.cluster.isUp(this.id)) this.onReform(subscribe(this.replica));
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
