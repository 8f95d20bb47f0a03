import type { Member } from '../../committee/index.js';
import type { Cryptography } from '../../crypto/index.js';
import type { Logger, Peer, Random, Runtime, Storage, Transport } from '../../runtime/index.js';
import type { Time } from '../time/index.js';
import { VirtualClock } from './clock.js';
import type { Costs } from './costs.js';
import { Cpu } from './cpu.js';
import { type SignHook, VirtualCryptography } from './cryptography.js';
import { Disk, VirtualStorage } from './disk.js';
import { Link } from './link.js';
import type { Network, NetworkNode } from './network.js';
import type { PureWork } from './pure-work.js';
import { type FrameHooks, VirtualTransport } from './transport.js';

/** What all machines of a simulation share. */
export interface World {
  readonly time: Time;
  readonly network: Network<Machine>;
  readonly costs: Costs;
  readonly pureWork: PureWork;
  readonly random: Random;
  readonly loggerOf: (machine: Machine) => Logger;
  readonly onFailure: (machine: Machine, error: unknown) => void;
  lives: number;
}

/** The world as one life of a machine sees it. After a crash, none of it answers. */
export interface Ports {
  readonly runtime: Runtime;
  readonly transport: Transport;
  readonly cryptography: Cryptography;
  readonly storage: Storage;
}

export type Hooks = FrameHooks & SignHook;

/** One computer: a core, a disk and a link in each direction. */
export class Machine implements NetworkNode {
  readonly uplink: Link;
  readonly downlink: Link;
  delayMs = 0;
  loss = 0;
  /** They outlast restarts. */
  hooks: Hooks | undefined;
  /** Of its latest life. */
  transport: VirtualTransport | undefined;
  private earlierCpuMs = 0;
  private usedDisk: Disk | undefined;

  constructor(
    readonly world: World,
    readonly id: number,
    readonly member: number,
    readonly seat: number,
    readonly keys: Member,
    readonly peer: Peer,
    bitsPerSecond: number,
  ) {
    this.uplink = new Link(bitsPerSecond);
    this.downlink = new Link(bitsPerSecond);
    world.network.attach(this);
  }

  get state(): Cpu['state'] {
    return this.transport?.cpu.state ?? 'dead';
  }

  /** Over all its lives. */
  get cpuMs(): number {
    return this.earlierCpuMs + (this.transport?.cpu.usedMs ?? 0);
  }

  get disk(): Disk {
    return (this.usedDisk ??= new Disk());
  }

  /** Begins a new life, ending any other. */
  boot(): Ports {
    this.crash();
    this.earlierCpuMs = this.cpuMs;
    const { world } = this;
    const cpu = new Cpu(world.time);
    this.transport = new VirtualTransport(this, cpu, world.lives++);
    return {
      runtime: {
        clock: new VirtualClock(world.time, cpu),
        random: world.random,
        logger: world.loggerOf(this),
        fail: (error) => {
          if (cpu.state === 'dead') return;
          this.crash();
          world.onFailure(this, error);
        },
      },
      transport: this.transport,
      cryptography: new VirtualCryptography(this, cpu),
      storage: new VirtualStorage(this, cpu),
    };
  }

  /** A power failure: unsynced writes and unsent frames are lost. */
  crash(): void {
    if (!this.transport || this.state === 'dead') return;
    this.transport.diedAtMs = this.world.time.nowMs;
    this.transport.cpu.setState('dead');
  }

  /** Like SIGSTOP: nobody is told, and frames and timers pile up until `resume`. */
  hang(): void {
    this.transport?.cpu.setState('hung');
  }

  resume(): void {
    this.transport?.cpu.setState('running');
  }

  /** For both directions, from the next frame on. */
  setRate(bitsPerSecond: number): void {
    this.uplink.bitsPerSecond = this.downlink.bitsPerSecond = bitsPerSecond;
  }
}
