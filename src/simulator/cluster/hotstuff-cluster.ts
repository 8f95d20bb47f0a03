import {
  type CommittedBlock,
  type HotStuff,
  type HotStuffEvents,
  type HotStuffInit,
  startHotStuff,
  type Submission,
} from '../../hotstuff/index.js';
import type { Overlay, OverlayInit } from '../../overlay/index.js';
import { Listeners, present } from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import type { Machine, Ports } from '../machine/index.js';
import { override, type Overrides, startOverlay } from './overlay-cluster.js';
import { Simulation, type SimulationInit } from './simulation.js';

export type HotStuffClusterInit = SimulationInit & {
  readonly overlay?: Overrides<OverlayInit>;
  /** It may also wrap the `overlay`, `storage` or `cryptography` that HotStuff gets. */
  readonly hotstuff?: Overrides<HotStuffInit>;
  /** False leaves `logs` empty, for long runs. */
  readonly keepLogs?: boolean;
};

/** One life of a member. */
export interface Life extends Ports {
  readonly machine: Machine;
  readonly overlay: Overlay;
  readonly hotstuff: HotStuff;
}

export type ClusterEvents = {
  [Name in keyof HotStuffEvents]: { readonly id: number; readonly event: HotStuffEvents[Name] };
} & { start: Life };

/** HotStuff over an overlay on each machine. Nothing runs before `start`, so listeners miss nothing. */
export class HotStuffCluster extends Simulation {
  /** The blocks that each machine announced, over all its lives. A crash may swallow an announcement. */
  readonly logs: readonly CommittedBlock[][];
  private readonly lives: Life[] = [];
  private readonly heights: number[];
  private readonly listeners = new Listeners<ClusterEvents>();

  constructor(private readonly init: HotStuffClusterInit) {
    super(init);
    this.logs = this.machines.map(() => []);
    this.heights = this.machines.map(() => 0);
  }

  static async start(init: HotStuffClusterInit): Promise<HotStuffCluster> {
    const cluster = new HotStuffCluster(init);
    await cluster.start();
    return cluster;
  }

  /** Starts or restarts machines, all by default, and runs until they have read their disks. */
  async start(ids: readonly number[] = [...this.machines.keys()]): Promise<void> {
    await this.settle(Promise.all(ids.map((id) => this.boot(id))));
  }

  /** Like `start`, but returns at once, and so may be called while the simulation runs. */
  restart(...ids: readonly number[]): void {
    for (const id of ids) void this.boot(id);
  }

  on<Name extends keyof ClusterEvents>(
    name: Name,
    listener: (event: ClusterEvents[Name]) => void,
  ): () => void {
    return this.listeners.on(name, listener);
  }

  /** The latest life that finished starting. */
  life(id: number): Life {
    return present(this.lives[id], `a started machine ${id}`);
  }

  /** Whether it is running, and has finished starting. */
  isUp(id: number): boolean {
    const { state, transport } = this.machine(id);
    return state === 'running' && this.lives[id]?.transport === transport;
  }

  hotstuff(id: number): HotStuff {
    return this.life(id).hotstuff;
  }

  overlay(id: number): Overlay {
    return this.life(id).overlay;
  }

  /** Committed, as far as the machine has said. */
  height(id: number): number {
    return present(this.heights[id]);
  }

  /** The machine id of the leader of the latest view that a running member is in. */
  leader(): number {
    const [latest] = this.running()
      .flatMap((id) => this.lives[id] ?? [])
      .map(({ hotstuff, overlay }) => ({ ...hotstuff.status(), overlay }))
      .sort((left, right) => right.epoch - left.epoch || right.view - left.view);
    const { overlay, epoch, leader } = present(latest, 'a running member');
    return present(this.network.machinesOf(overlay.status(epoch).epoch.committee.peerOf(leader))[0]).id;
  }

  /** Text is submitted as UTF-8. */
  submit(id: number, ...transactions: readonly (string | Uint8Array)[]): Submission {
    const submission = this.hotstuff(id).submit(
      transactions.map((transaction) =>
        typeof transaction === 'string' ? Buffer.from(transaction) : transaction,
      ),
    );
    for (const promise of [submission.accepted, submission.committed]) promise.catch(() => {});
    return submission;
  }

  /** False if the machines, by default the running ones, did not all reach the height in time. */
  runToHeight(height: number, withinMs?: number, ids = this.running()): Promise<boolean> {
    let reached = 0;
    return this.runUntil(() => {
      while (reached < ids.length && this.height(ids[reached] as number) >= height) reached++;
      return reached === ids.length;
    }, withinMs);
  }

  /** A running machine's whole log, from its disk. */
  async readLog(id: number): Promise<CommittedBlock[]> {
    const hotstuff = this.hotstuff(id);
    const { firstHeight, height } = hotstuff.status();
    const blocks: CommittedBlock[] = [];
    for (let next = Math.max(firstHeight, 1); next <= height; next = present(blocks.at(-1)).height + 1) {
      blocks.push(...(await this.settle(hotstuff.read(next, height - next + 1))));
    }
    return blocks;
  }

  /** A running machine's committed transactions, as text. */
  async transactions(id: number): Promise<string[]> {
    return (await this.readLog(id))
      .flatMap(({ batches }) => batches.flatMap((batch) => batch.transactions()))
      .map((transaction) => Buffer.from(transaction).toString());
  }

  /** Has machines, by default the running members of the current committee, approve an epoch from `chain.epoch`. */
  approve(
    next: Epoch,
    ids = this.running().filter((id) => this.hotstuff(id).status().member !== undefined),
  ): void {
    for (const id of ids) this.hotstuff(id).approve(next).catch(this.life(id).runtime.fail);
  }

  private boot(id: number): Promise<void> {
    const ports = this.machine(id).boot();
    return this.launch(this.machine(id), ports).catch(ports.runtime.fail);
  }

  private async launch(machine: Machine, ports: Ports): Promise<void> {
    const { id } = machine;
    const { runtime, cryptography, storage } = ports;
    const { genesis, decodeEpoch } = this.chain;
    const overlay = startOverlay(machine, ports, this.init.overlay);
    const standard: HotStuffInit = {
      runtime,
      overlay,
      cryptography,
      storage,
      genesis,
      decodeEpoch,
      shareBody: (body) => machine.world.pureWork.share(body),
    };
    const hotstuff = await startHotStuff(override(standard, machine, this.init.hotstuff));
    hotstuff.on('proposal', (event) => this.listeners.emit('proposal', { id, event }));
    hotstuff.on('view', (event) => this.listeners.emit('view', { id, event }));
    hotstuff.on('commit', (event) => {
      this.heights[id] = event.height;
      if (this.init.keepLogs ?? true) this.logs[id]?.push(event);
      this.listeners.emit('commit', { id, event });
    });
    this.heights[id] = hotstuff.status().height;
    this.lives[id] = { ...ports, machine, overlay, hotstuff };
    this.listeners.emit('start', this.life(id));
  }
}
