import type { Lane, Peer, Random } from '../../runtime/index.js';
import type { NetworkModel } from '../../topology/index.js';

/** A machine as the network sees it. */
export interface NetworkNode {
  /** The same as `member`, except for a twin. */
  readonly id: number;
  /** Whose keys it holds. */
  readonly member: number;
  /** Which of the topology's members it stands beside. */
  readonly seat: number;
  readonly peer: Peer;
  /** Added to the one-way delay of its frames, in both directions. */
  readonly delayMs: number;
  /** The chance that a frame to or from it is lost. */
  readonly loss: number;
}

type FrameHook<Result> = (from: NetworkNode, to: NetworkNode, frame: Uint8Array, lane: Lane) => Result;

const RESOLUTION = 2 ** 30;
const NOBODY: readonly never[] = [];

/** What lies between the machines' links: distance, loss and partitions. */
export class Network<Machine extends NetworkNode> {
  /** The chance that any frame is lost. */
  loss = 0;
  /** Sees each frame as it arrives, and drops it by returning false. */
  filter: FrameHook<boolean> | undefined;
  /** Adds to the one-way delay of each frame. Frames of one lane still arrive in order. */
  extraDelayMs: FrameHook<number> | undefined;
  frames = 0;
  private readonly byPeer = new Map<Peer, readonly Machine[]>();
  private sides: Map<number, number> | undefined;

  constructor(
    private readonly geography: NetworkModel,
    private readonly random: Random,
  ) {}

  attach(machine: Machine): void {
    this.byPeer.set(machine.peer, this.machinesOf(machine.peer).concat(machine));
  }

  /** More than one if the key has twins. */
  machinesOf(peer: Peer): readonly Machine[] {
    return this.byPeer.get(peer) ?? NOBODY;
  }

  /** Silently drops frames between groups of machine ids. Those in no group form one more. */
  partition(...groups: readonly (readonly number[])[]): void {
    this.sides = new Map(groups.flatMap((group, side) => group.map((id) => [id, side] as const)));
  }

  heal(): void {
    this.sides = undefined;
  }

  distanceMs(from: Machine, to: Machine): number {
    return this.geography.rttMs(from.seat, to.seat) / 2 + from.delayMs + to.delayMs;
  }

  drawDelayMs(from: Machine, to: Machine, frame: Uint8Array, lane: Lane): number {
    const jitterMs = this.geography.jitterMs && this.geography.jitterMs * this.draw();
    return this.distanceMs(from, to) + jitterMs + (this.extraDelayMs?.(from, to, frame, lane) ?? 0);
  }

  flowDurationMs(from: Machine, to: Machine, bytes: number): number {
    return (bytes * 8000) / this.geography.flowBitsPerSecond(from.seat, to.seat);
  }

  passes(from: Machine, to: Machine, frame: Uint8Array, lane: Lane): boolean {
    if (this.sides && this.sides.get(from.id) !== this.sides.get(to.id)) return false;
    const kept = (1 - this.loss) * (1 - from.loss) * (1 - to.loss);
    if (kept < 1 && this.draw() >= kept) return false;
    return this.filter?.(from, to, frame, lane) ?? true;
  }

  private draw(): number {
    return this.random.below(RESOLUTION) / RESOLUTION;
  }
}
