import { type Lane, LANES, MAX_FRAME_BYTES, type Peer, type Transport } from '../../runtime/index.js';
import { Fifo, type Occurrence, type Time } from '../time/index.js';
import type { Costs } from './costs.js';
import type { Cpu, Task } from './cpu.js';
import { type Link, wireBytes } from './link.js';
import type { Network, NetworkNode } from './network.js';

/** Stand between a member's code and the network. `pass` may be called later, often, or never. */
export interface FrameHooks {
  send?(peer: Peer, lane: Lane, frame: Uint8Array, pass: Transport['send']): void;
  receive?(peer: Peer, frame: Uint8Array, pass: (peer: Peer, frame: Uint8Array) => void): void;
}

interface LinkOwner extends NetworkNode {
  readonly world: { readonly time: Time; readonly costs: Costs; readonly network: Network<LinkOwner> };
  readonly uplink: Link;
  readonly downlink: Link;
  readonly hooks: FrameHooks | undefined;
  readonly transport: VirtualTransport | undefined;
}

/** What one lane to one peer holds, from `send` until the peer has read it. */
export const LANE_BYTES: Readonly<Record<Lane, number>> = {
  control: 4 << 20,
  payload: 24 << 20,
  bulk: 24 << 20,
};

/** One lane to one peer. It exists only while it holds frames, so nothing grows with the pairs of members. */
interface Flow {
  readonly from: VirtualTransport;
  readonly to: VirtualTransport;
  readonly lane: Lane;
  heldBytes: number;
  firstBitAtMs: number;
  lastBitAtMs: number;
}

/** A frame on its way. It occurs twice: as its first bit reaches the downlink, and as its last has passed. */
class Transfer implements Occurrence, Task {
  readonly bytes: number;
  private leftAtMs = 0;
  private lastBitAtMs = 0;
  private arrived = false;

  constructor(
    private readonly flow: Flow,
    private readonly frame: Uint8Array,
    private readonly readyAtMs: number,
  ) {
    this.bytes = wireBytes(frame.length);
    flow.heldBytes += this.bytes;
  }

  leave(): void {
    const { flow, bytes } = this;
    const { machine } = flow.from;
    const { time, network } = machine.world;
    this.leftAtMs = machine.uplink.book(flow.lane, bytes, Math.max(this.readyAtMs, time.nowMs));
    const endMs = this.leftAtMs + network.drawDelayMs(machine, flow.to.machine, this.frame, flow.lane);
    flow.firstBitAtMs = Math.max(flow.firstBitAtMs, endMs - machine.uplink.durationMs(bytes));
    const flowMs = network.flowDurationMs(machine, flow.to.machine, bytes);
    flow.lastBitAtMs = Math.max(endMs, Math.max(flow.lastBitAtMs, flow.firstBitAtMs) + flowMs);
    this.lastBitAtMs = flow.lastBitAtMs;
    time.schedule(flow.firstBitAtMs, this);
  }

  occur(): boolean {
    const { from, to, lane } = this.flow;
    const { time, network } = to.machine.world;
    const cutOff = from.diedAtMs < this.leftAtMs || to.cpu.state === 'dead';
    if (cutOff || !(this.arrived || network.passes(from.machine, to.machine, this.frame, lane))) {
      this.release();
      return false;
    }
    if (this.arrived) return to.cpu.runOrQueue(this);
    this.arrived = true;
    // A receiver cannot put one sender's payload ahead of another's bulk.
    const throughAtMs = to.machine.downlink.book(lane === 'bulk' ? 'payload' : lane, this.bytes, time.nowMs);
    time.schedule(Math.max(this.lastBitAtMs, throughAtMs), this);
    return false;
  }

  run(): void {
    this.release();
    this.flow.to.receive(this.flow.from.machine.peer, this.frame);
  }

  private release(): void {
    this.flow.heldBytes -= this.bytes;
    if (this.flow.heldBytes === 0) this.flow.from.forget(this.flow);
  }
}

/** The frames of one lane that wait for the uplink. It occurs whenever that may be free for the next. */
class Backlog implements Occurrence {
  bytes = 0;
  private readonly transfers = new Fifo<Transfer>();

  constructor(
    private readonly owner: VirtualTransport,
    private readonly lane: Lane,
  ) {}

  push(transfer: Transfer): void {
    const { uplink, world } = this.owner.machine;
    if (this.transfers.length === 0) {
      if (uplink.freeAtMs[this.lane] <= world.time.nowMs) return transfer.leave();
      world.time.schedule(uplink.freeAtMs[this.lane], this);
    }
    this.transfers.push(transfer);
    this.bytes += transfer.bytes;
  }

  occur(): boolean {
    const { uplink, world } = this.owner.machine;
    if (uplink.freeAtMs[this.lane] <= world.time.nowMs) {
      const transfer = this.transfers.shift();
      this.bytes -= transfer?.bytes ?? 0;
      if (this.owner.cpu.state !== 'dead') transfer?.leave();
    }
    if (this.transfers.length > 0) world.time.schedule(uplink.freeAtMs[this.lane], this);
    return false;
  }
}

/** The network as one life of a machine sees it. */
export class VirtualTransport implements Transport {
  diedAtMs = Infinity;
  private receiver: ((peer: Peer, frame: Uint8Array) => void) | undefined;
  private flows: Map<number, Flow> | undefined;
  private backlogs: { payload?: Backlog; bulk?: Backlog } | undefined;

  constructor(
    readonly machine: LinkOwner,
    readonly cpu: Cpu,
    /** Different for each life of each machine. */
    private readonly serial: number,
  ) {}

  send(peer: Peer, lane: Lane, frame: Uint8Array): boolean {
    const { hooks } = this.machine;
    if (!hooks?.send) return this.sendUnhooked(peer, lane, frame);
    hooks.send(peer, lane, frame, (...call) => this.sendUnhooked(...call));
    return true;
  }

  sendUnhooked(peer: Peer, lane: Lane, frame: Uint8Array): boolean {
    if (this.cpu.state === 'dead' || frame.length > MAX_FRAME_BYTES[lane]) return false;
    let sent = false;
    for (const { transport } of this.machine.world.network.machinesOf(peer)) {
      if (transport && peer !== this.machine.peer && this.sendTo(transport, lane, frame)) sent = true;
    }
    return sent;
  }

  listen(receiver: (peer: Peer, frame: Uint8Array) => void): void {
    this.receiver = receiver;
  }

  /** Connections cost nothing here. */
  prefer(): void {}

  uplinkBusyMs(lane: Exclude<Lane, 'control'>): number {
    const { uplink, world } = this.machine;
    if (uplink.bitsPerSecond === Infinity) return 0;
    const { payload, bulk } = this.backlogs ?? {};
    const bytes = (payload?.bytes ?? 0) + (lane === 'bulk' ? (bulk?.bytes ?? 0) : 0);
    return Math.max(0, uplink.freeAtMs[lane] - world.time.nowMs) + uplink.durationMs(bytes);
  }

  queuedBytes(peer: Peer): number {
    const transport = this.machine.world.network.machinesOf(peer)[0]?.transport;
    return (transport && this.flows?.get(transport.keyOf('payload'))?.heldBytes) ?? 0;
  }

  receive(peer: Peer, frame: Uint8Array): void {
    const { hooks } = this.machine;
    this.chargeFor(frame);
    if (hooks?.receive) hooks.receive(peer, frame, (...call) => this.receiver?.(...call));
    else this.receiver?.(peer, frame);
  }

  forget(flow: Flow): void {
    this.flows?.delete(flow.to.keyOf(flow.lane));
    if (this.flows?.size === 0) this.flows = undefined;
  }

  private sendTo(to: VirtualTransport, lane: Lane, frame: Uint8Array): boolean {
    const { time, network } = this.machine.world;
    // The news of a crash travels like any frame.
    if (
      to.diedAtMs <= time.nowMs &&
      to.diedAtMs + network.distanceMs(to.machine, this.machine) <= time.nowMs
    ) {
      return false;
    }
    let flow = this.flows?.get(to.keyOf(lane));
    if (!flow) {
      flow = { from: this, to, lane, heldBytes: 0, firstBitAtMs: 0, lastBitAtMs: 0 };
      (this.flows ??= new Map()).set(to.keyOf(lane), flow);
    }
    if (flow.heldBytes + frame.length > LANE_BYTES[lane]) return false;
    this.chargeFor(frame);
    network.frames++;
    const transfer = new Transfer(flow, frame, this.cpu.freeAtMs);
    if (lane === 'control') transfer.leave();
    else ((this.backlogs ??= {})[lane] ??= new Backlog(this, lane)).push(transfer);
    return true;
  }

  private keyOf(lane: Lane): number {
    return this.serial * LANES.length + LANES.indexOf(lane);
  }

  private chargeFor(frame: Uint8Array): void {
    const { costs } = this.machine.world;
    this.cpu.charge(costs.frame + frame.length * costs.framePerByte);
  }
}
