/** Plays one scenario on one build: its acts, then a healed network until every transaction is in every log. */
import type { HotStuffEvents, HotStuffInit } from '../../src/hotstuff/index.js';
import { present } from '../../src/runtime/index.js';
import { HotStuffCluster, type Machine, type NetworkNode } from '../../src/simulator/index.js';
import type { Build } from './builds.js';
import { Clients } from './clients.js';
import { epochsOf, type SeatedEpoch } from './epochs.js';
import { kindOf, open } from './frames.js';
import { type Alarm, Liveness } from './liveness.js';
import { type Act, type Partition, type Scenario, type Trigger, TRIGGERS } from './scenario.js';
import { TRICKS } from './tricks.js';
import { type Block, conflict, type Fault, type FaultKind, Witness } from './witness.js';

export interface Result {
  readonly faults: readonly Fault[];
  /** How often each thing happened. */
  readonly counts: Readonly<Record<string, number>>;
  /** From healing to the end. */
  readonly recoveryMs: number;
  readonly alarms: readonly Alarm[];
}

type Log = (line: string) => void;

/** How long a healed network has. It covers the longest view timeout five times. */
const STALL_MS = 600_000;
const WATCH_EVERY_MS = 5000;
/** A breach of a rule is played on, to see what comes of it. After these, nothing more is to be learned. */
const FINAL: readonly FaultKind[] = ['fork', 'stopped'];

const stackOf = (error: unknown): string => `${error instanceof Error ? error.stack : error}`;

export async function runScenario(scenario: Scenario, build: Build, log?: Log): Promise<Result> {
  const run = new Run(scenario, build, log);
  try {
    await run.play();
  } catch (error) {
    run.report('stopped', stackOf(error));
  }
  return run.result();
}

class Run {
  private readonly cluster: HotStuffCluster;
  private readonly epochs: readonly SeatedEpoch[];
  private readonly correct: readonly number[];
  private readonly witness: Witness;
  private readonly liveness: Liveness;
  private readonly clients: Clients;
  private readonly faults: Fault[] = [];
  private readonly counts: Record<string, number> = {};
  /** The machines that have finished starting. */
  private readonly up = new Set<number>();
  /** The latest view of any correct member. */
  private latest = { epoch: 0, view: 0 };
  private readonly progress = { proposals: 0, views: 0, by: [] as number[] };
  private partition: Partition = {};
  /** Each machine's group in the partition. */
  private sides: readonly (number | undefined)[] = [];
  private isOver = false;
  private recoveryMs = 0;

  constructor(
    private readonly scenario: Scenario,
    build: Build,
    private readonly log?: Log,
  ) {
    const { chain, epochs } = epochsOf(scenario, build);
    const { seed, twins, shape } = scenario;
    this.epochs = epochs;
    this.cluster = new HotStuffCluster({
      ...{ chain, seed, twins, log, keepLogs: false },
      hotstuff: (machine, standard) => {
        this.observe(machine, standard);
        return { genesis: this.epoch(0), decodeEpoch: () => this.epoch(1), ...build.hotstuff?.(standard) };
      },
      onFailure: ({ id }, error) => {
        this.up.delete(id);
        if (this.correct.includes(id)) this.report('stopped', `member ${id}: ${stackOf(error)}`);
        else this.trace(id, `stopped: ${stackOf(error)}`);
      },
    });
    this.correct = [...chain.roster.keys()].filter((id) => !twins.includes(id));
    this.witness = new Witness(epochs, twins, (kind, text) => this.report(kind, text));
    this.liveness = new Liveness(this.witness, this.correct);
    this.clients = new Clients(this.cluster, this.correct, shape, (id, block) => {
      this.trace(id, `commits height ${block.height}`);
      this.witness.committed(id, block);
    });
    this.cluster.on('start', ({ machine }) => this.up.add(machine.id));
    this.cluster.on('view', ({ id, event }) => this.entered(id, event));
    this.rig();
  }

  async play(): Promise<void> {
    await this.cluster.start();
    for (const act of this.scenario.acts) if (!this.isOver) await this.perform(act);
    if (!this.isOver) await this.heal();
  }

  report(kind: FaultKind, text: string): void {
    this.trace('checker', `${kind}: ${text}`);
    if (!this.faults.some((fault) => fault.kind === kind)) this.faults.push({ kind, text });
    this.isOver ||= FINAL.includes(kind);
  }

  result(): Result {
    const { blocks, log } = this.witness;
    const certified = blocks.filter((block) => block.isCertified);
    const hasRival = (block: Block): boolean =>
      certified.some((other) => other.epoch === block.epoch && conflict(block, other));
    this.count('blocks committed', Math.max(0, log.length - 1));
    this.count('transactions accepted', this.clients.accepted.length);
    this.count('equivocations', blocks.filter((block) => block.equivocates).length);
    this.count('rival certified blocks', certified.filter(hasRival).length);
    const { faults, counts, recoveryMs } = this;
    return { faults, counts, recoveryMs, alarms: [...this.liveness.alarms] };
  }

  private epoch(number: number): SeatedEpoch {
    return present(this.epochs[number], `epoch ${number}`);
  }

  private count(name: string, times = 1): void {
    if (times > 0) this.counts[name] = (this.counts[name] ?? 0) + times;
  }

  private trace(who: number | string, text: string): void {
    this.log?.(`${this.cluster.nowMs.toFixed(1)} #${who} ${text}`);
  }

  private rig(): void {
    const { cluster, witness } = this;
    const { slowDisk, slowLink, trick, confidant = 0 } = this.scenario;
    if (slowDisk) cluster.machine(slowDisk.id).disk.syncMs = slowDisk.syncMs;
    if (slowLink) {
      // The twins' links stay fast.
      const isSlow = (end: NetworkNode, other: NetworkNode): boolean =>
        end.id === slowLink.id && this.correct.includes(other.id);
      cluster.network.extraDelayMs = (from, to) =>
        isSlow(from, to) || isSlow(to, from) ? slowLink.delayMs : 0;
    }
    for (const machine of cluster.machines) {
      machine.hooks = {
        ...(!this.correct.includes(machine.id) && trick && TRICKS[trick](cluster.machine(confidant).peer)),
        sign: (kind, message) => {
          const block = kind === 'bls' && witness.signed(machine.member, message);
          if (block) this.trace(machine.id, `votes for ${block.hash.slice(0, 8)}`);
        },
      };
    }
    cluster.network.filter = (from, to, frame) => {
      const { passes, lost } = this.partition;
      const isCut = this.sides[from.id] !== this.sides[to.id];
      if (isCut ? !passes : !lost) return !isCut;
      const kind = kindOf(open(frame));
      return !lost?.includes(kind) && (!isCut || present(passes).includes(kind));
    };
    this.connect({});
  }

  /** Listens in on one life of a machine. */
  private observe({ id, member }: Machine, { overlay, cryptography }: HotStuffInit): void {
    const { disseminate } = overlay;
    overlay.disseminate = (proposal, signal) => {
      const { hash, view, height, justified } = this.witness.proposed(member, proposal.payload);
      this.trace(
        id,
        `proposes ${hash.slice(0, 8)} in view ${view} at ${height}, justify ${justified?.height}`,
      );
      this.progress.proposals++;
      this.progress.by[id] = (this.progress.by[id] ?? 0) + 1;
      return disseminate.call(overlay, proposal, signal);
    };
    const { decode } = cryptography;
    cryptography.decode = (...call) => (
      this.count('payloads rebuilt from stripes'),
      decode.apply(cryptography, call)
    );
    if (this.correct.includes(id)) return void overlay.on('evidence', () => this.count('evidence found'));
    overlay.on('delivery', ({ round, plan }) => {
      const { schedule, seats } = this.epoch(round.epoch);
      const [tree, seat] = [schedule.treeFor(plan), seats.indexOf(member)];
      const place = tree.root === seat ? 'root' : tree.heightOf(seat) > 0 ? 'relay' : 'leaf';
      this.count(`rounds with a twin as ${place}`);
    });
  }

  private entered(id: number, { epoch, view, leader, cause }: HotStuffEvents['view']): void {
    this.trace(id, `enters view ${epoch}/${view} by ${cause}, leader ${leader}`);
    if (!this.correct.includes(id) || (epoch - this.latest.epoch || view - this.latest.view) <= 0) return;
    if (epoch > this.latest.epoch) this.count('epoch changes');
    else this.count(cause === 'timeouts' ? 'view changes by timeout' : 'view changes by handover');
    if (cause === 'timeouts') this.liveness.viewFailed(epoch);
    this.latest = { epoch, view };
    this.progress.views++;
  }

  private connect(partition: Partition): void {
    this.partition = partition;
    this.sides = this.cluster.machines.map(({ id }) =>
      partition.groups?.findIndex((group) => group.includes(id)),
    );
  }

  /** Leaves every machine running but those in `down`. */
  private async power(down: readonly number[], restart: readonly number[] = []): Promise<void> {
    const { cluster, up } = this;
    const stopped = [...down, ...restart];
    this.count('restarts', stopped.filter((id) => up.delete(id) && this.correct.includes(id)).length);
    cluster.crash(...stopped);
    const starting = [...cluster.machines.keys()].filter((id) => !up.has(id) && !down.includes(id));
    cluster.restart(...starting);
    const isReady = (id: number): boolean => up.has(id) || cluster.machine(id).state === 'dead';
    if (starting.length > 0) await cluster.runUntil(() => this.isOver || starting.every(isReady));
  }

  private async perform(act: Act): Promise<void> {
    const { cluster, progress, witness } = this;
    const { crash = [], restart = [], forget = [], submit = [], until = {} } = act;
    this.trace('act', JSON.stringify(act));
    this.connect(act);
    const read = (): Record<Trigger, number> => ({
      proposals: until.by === undefined ? progress.proposals : (progress.by[until.by] ?? 0),
      votes: witness.votes,
      views: progress.views,
    });
    const trigger = TRIGGERS.find((name) => name in until);
    const readTrigger = (): number => (trigger ? read()[trigger] : 0);
    const goal = trigger ? readTrigger() + present(until[trigger]) : Infinity;
    for (const id of forget) cluster.machine(id).disk.contents.clear();
    await this.power(crash, [...restart, ...forget]);
    for (const id of submit) if (this.up.has(id)) this.clients.submit(id);
    if (act.approve) this.approve();
    this.watch();
    await cluster.runUntil(() => this.isOver || readTrigger() >= goal, act.limitMs);
    this.watch();
  }

  private async heal(): Promise<void> {
    const { cluster, clients, correct, epochs } = this;
    const { staying = [] } = this.scenario;
    this.trace('act', 'the network heals');
    this.connect({});
    await this.power(
      [...cluster.machines.keys()].filter((id) => !correct.includes(id) && !staying.includes(id)),
    );
    if (epochs.length > 1) this.approve();
    const readers = present(epochs.at(-1)).seats.filter((id) => correct.includes(id));
    const seated = readers.filter((id) => this.epoch(0).seats.includes(id));
    if (!clients.hasWork) clients.submit(present(seated[this.scenario.seed % seated.length]), true);
    const healedMs = cluster.nowMs;
    const isDone = (): boolean =>
      this.isOver || (this.latest.epoch === epochs.length - 1 && clients.areServed(readers));
    do this.watch();
    while (!(await cluster.runUntil(isDone, WATCH_EVERY_MS)) && cluster.nowMs < healedMs + STALL_MS);
    this.recoveryMs = cluster.nowMs - healedMs;
    if (this.isOver) return;
    if (isDone()) return clients.faults(readers).forEach((text) => this.report('transaction', text));
    const states = readers.map((id) => {
      const { epoch, view, height, state } = cluster.hotstuff(id).status();
      return `member ${id} is ${state} in view ${epoch}/${view} at height ${height}`;
    });
    this.report('stall', [`alarms [${[...this.liveness.alarms]}]`, ...states].join('; '));
  }

  private approve(): void {
    const ids = this.correct.filter((id) => this.up.has(id) && this.epoch(0).seats.includes(id));
    this.cluster.approve(this.epoch(1), ids);
  }

  private watch(): void {
    const { sides, latest, witness } = this;
    const running = this.correct.filter((id) => this.up.has(id));
    const isHeard = (id: number): boolean =>
      witness.isQuorum(latest.epoch, new Set(running.filter((other) => sides[other] === sides[id])));
    this.liveness.watch(
      this.cluster.nowMs,
      this.clients.hasWork && !this.partition.lost && running.some(isHeard),
    );
  }
}
