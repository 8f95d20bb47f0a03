/** Plays one scenario on one build: its acts, then a healed network until every transaction is in every log. */
import { HotStuffCluster } from '../../dist/simulator/index.js';
import { Clients } from './clients.js';
import { epochsOf } from './epochs.js';
import { kindOf, open } from './frames.js';
import { Liveness } from './liveness.js';
import { TRICKS } from './tricks.js';
import { conflict, Witness } from './witness.js';

/** How long a healed network has. It covers the longest view timeout five times. */
const STALL_MS = 600_000;
const WATCH_EVERY_MS = 5000;
/** A breach of a rule is played on, to see what comes of it. After these, nothing more is to be learned. */
const FINAL = ['fork', 'stopped'];

/** Resolves to the faults as {kind, text}, the alarms, counts of what happened, and the time from healing to the end. */
export async function runScenario(scenario, build, log) {
  const run = new Run(scenario, build, log);
  try {
    await run.play();
  } catch (error) {
    run.report('stopped', error.stack);
  }
  return run.result();
}

class Run {
  faults = [];
  counts = {};
  /** The machines that have finished starting. */
  up = new Set();
  /** The latest view of any correct member. */
  latest = { epoch: 0, view: 0 };
  progress = { proposals: 0, views: 0, by: [] };
  act = {};
  isOver = false;
  recoveryMs = 0;

  constructor(scenario, build, log) {
    const { chain, epochs } = epochsOf(scenario, build);
    const { seed, twins, shape } = scenario;
    Object.assign(this, { scenario, epochs, log });
    this.cluster = new HotStuffCluster({
      ...{ chain, seed, twins, log, keepLogs: false },
      hotstuff: (machine, standard) => {
        this.observe(machine, standard);
        return { genesis: epochs[0], decodeEpoch: () => epochs[1], ...build.hotstuff?.(standard) };
      },
      onFailure: ({ id }, error) => {
        this.up.delete(id);
        if (this.correct.includes(id)) this.report('stopped', `member ${id}: ${error.stack}`);
        else this.trace(id, `stopped: ${error.stack}`);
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

  async play() {
    await this.cluster.start();
    for (const act of this.scenario.acts) if (!this.isOver) await this.perform(act);
    if (!this.isOver) await this.heal();
  }

  report(kind, text) {
    this.trace('checker', `${kind}: ${text}`);
    if (!this.faults.some((fault) => fault.kind === kind)) this.faults.push({ kind, text });
    this.isOver ||= FINAL.includes(kind);
  }

  result() {
    const { blocks, log } = this.witness;
    const certified = blocks.filter((block) => block.isCertified);
    const hasRival = (block) =>
      certified.some((other) => other.epoch === block.epoch && conflict(block, other));
    this.count('blocks committed', Math.max(0, log.length - 1));
    this.count('transactions accepted', this.clients.accepted.length);
    this.count('equivocations', blocks.filter((block) => block.equivocates).length);
    this.count('rival certified blocks', certified.filter(hasRival).length);
    const { faults, counts, recoveryMs } = this;
    return { faults, counts, recoveryMs, alarms: [...this.liveness.alarms] };
  }

  count(name, times = 1) {
    if (times > 0) this.counts[name] = (this.counts[name] ?? 0) + times;
  }

  trace(who, text) {
    this.log?.(`${this.cluster.nowMs.toFixed(1)} #${who} ${text}`);
  }

  rig() {
    const { cluster, witness } = this;
    const { slowDisk, slowLink, trick, confidant = 0 } = this.scenario;
    if (slowDisk) cluster.machine(slowDisk.id).disk.syncMs = slowDisk.syncMs;
    if (slowLink) {
      // The twins' links stay fast.
      const isSlow = (end, other) => end.id === slowLink.id && this.correct.includes(other.id);
      cluster.network.extraDelayMs = (from, to) =>
        isSlow(from, to) || isSlow(to, from) ? slowLink.delayMs : 0;
    }
    for (const machine of cluster.machines) {
      machine.hooks = {
        ...(!this.correct.includes(machine.id) && TRICKS[trick]?.(cluster.machine(confidant).peer)),
        sign: (kind, message) => {
          const block = kind === 'bls' && witness.signed(machine.member, message);
          if (block) this.trace(machine.id, `votes for ${block.hash.slice(0, 8)}`);
        },
      };
    }
    cluster.network.filter = (from, to, frame) => {
      const { passes, lost } = this.act;
      const isCut = this.sides[from.id] !== this.sides[to.id];
      if (isCut ? !passes : !lost) return !isCut;
      const kind = kindOf(open(frame));
      return !lost?.includes(kind) && (!isCut || passes.includes(kind));
    };
    this.connect({});
  }

  /** Listens in on one life of a machine. */
  observe({ id, member }, { overlay, cryptography }) {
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
      const { schedule, seats } = this.epochs[round.epoch];
      const [tree, seat] = [schedule.treeFor(plan), seats.indexOf(member)];
      const place = tree.root === seat ? 'root' : tree.heightOf(seat) > 0 ? 'relay' : 'leaf';
      this.count(`rounds with a twin as ${place}`);
    });
  }

  entered(id, { epoch, view, leader, cause }) {
    this.trace(id, `enters view ${epoch}/${view} by ${cause}, leader ${leader}`);
    if (!this.correct.includes(id) || (epoch - this.latest.epoch || view - this.latest.view) <= 0) return;
    if (epoch > this.latest.epoch) this.count('epoch changes');
    else this.count(cause === 'timeouts' ? 'view changes by timeout' : 'view changes by handover');
    if (cause === 'timeouts') this.liveness.viewFailed(epoch);
    this.latest = { epoch, view };
    this.progress.views++;
  }

  connect(act) {
    this.act = act;
    this.sides = this.cluster.machines.map(({ id }) => act.groups?.findIndex((group) => group.includes(id)));
  }

  /** Leaves every machine running but those in `down`. */
  async power(down, restart = []) {
    const { cluster, up } = this;
    const stopped = [...down, ...restart];
    this.count('restarts', stopped.filter((id) => up.delete(id) && this.correct.includes(id)).length);
    cluster.crash(...stopped);
    const starting = [...cluster.machines.keys()].filter((id) => !up.has(id) && !down.includes(id));
    cluster.restart(...starting);
    const isReady = (id) => up.has(id) || cluster.machine(id).state === 'dead';
    if (starting.length > 0) await cluster.runUntil(() => this.isOver || starting.every(isReady));
  }

  async perform(act) {
    const { cluster, progress, witness } = this;
    const { crash = [], restart = [], forget = [], submit = [], until = {} } = act;
    this.trace('act', JSON.stringify(act));
    this.connect(act);
    const read = () => ({
      proposals: until.by === undefined ? progress.proposals : (progress.by[until.by] ?? 0),
      votes: witness.votes,
      views: progress.views,
    });
    const trigger = ['proposals', 'votes', 'views'].find((name) => name in until);
    const goal = read()[trigger] + until[trigger];
    for (const id of forget) cluster.machine(id).disk.contents.clear();
    await this.power(crash, [...restart, ...forget]);
    for (const id of submit) if (this.up.has(id)) this.clients.submit(id);
    if (act.approve) this.approve();
    this.watch();
    await cluster.runUntil(() => this.isOver || read()[trigger] >= goal, act.limitMs);
    this.watch();
  }

  async heal() {
    const { cluster, clients, correct, epochs } = this;
    const { staying = [] } = this.scenario;
    this.trace('act', 'the network heals');
    this.connect({});
    await this.power(
      [...cluster.machines.keys()].filter((id) => !correct.includes(id) && !staying.includes(id)),
    );
    if (epochs.length > 1) this.approve();
    const readers = epochs.at(-1).seats.filter((id) => correct.includes(id));
    const seated = readers.filter((id) => epochs[0].seats.includes(id));
    if (!clients.hasWork) clients.submit(seated[this.scenario.seed % seated.length], true);
    const healedMs = cluster.nowMs;
    const isDone = () =>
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

  approve() {
    const ids = this.correct.filter((id) => this.up.has(id) && this.epochs[0].seats.includes(id));
    this.cluster.approve(this.epochs[1], ids);
  }

  watch() {
    const { sides, latest, witness } = this;
    const running = this.correct.filter((id) => this.up.has(id));
    const isHeard = (id) =>
      witness.isQuorum(latest.epoch, new Set(running.filter((other) => sides[other] === sides[id])));
    this.liveness.watch(this.cluster.nowMs, this.clients.hasWork && !this.act.lost && running.some(isHeard));
  }
}
