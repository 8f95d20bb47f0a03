import { type LogFields, type Logger, present, seededRandom, toHex } from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import { type Costs, Machine, MEASURED_COSTS, Network, PureWork, type World } from '../machine/index.js';
import { Time } from '../time/index.js';
import { Chain, type ChainInit } from './chain.js';

export type SimulationInit = (ChainInit | { readonly chain: Chain }) & {
  readonly seed?: number | string;
  /** Members that get a second machine with the same keys. These machines' ids follow the roster's. */
  readonly twins?: readonly number[];
  readonly costs?: Partial<Costs>;
  /** Receives the members' log lines, as `console.log` does. */
  readonly log?: (line: string) => void;
  /** Called once a member has stopped itself. By default the run rejects with the error. */
  readonly onFailure?: (machine: Machine, error: unknown) => void;
};

const DEFAULT_LIMIT_MS = 60_000;
const ignore = (): void => {};
const SILENT: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** Machines on a network, with nothing running on them yet. The same init and calls give the same run. */
export class Simulation {
  readonly chain: Chain;
  readonly genesis: Epoch;
  readonly time = new Time();
  readonly network: Network<Machine>;
  /** By id. */
  readonly machines: readonly Machine[];

  constructor(init: SimulationInit) {
    const { seed = 1, twins = [], log } = init;
    this.chain = 'chain' in init ? init.chain : new Chain(init);
    const { genesis, geography, roster } = this.chain;
    this.genesis = genesis;
    this.network = new Network(geography, seededRandom(`network ${seed}`));
    const world: World = {
      time: this.time,
      network: this.network,
      costs: { ...MEASURED_COSTS, ...init.costs },
      pureWork: new PureWork(),
      random: seededRandom(`members ${seed}`),
      loggerOf: (machine) => (log ? lineLogger(machine, log) : SILENT),
      onFailure: init.onFailure ?? ((_, error) => this.time.abort(error)),
      lives: 0,
    };
    this.machines = [...roster.keys(), ...twins].map((member, id) => {
      const keys = present(roster[member], 'a member');
      const seat = member % geography.size;
      const peer = genesis.committee.peers[member] ?? toHex(keys.nodeKey);
      return new Machine(world, id, member, seat, keys, peer, geography.uplinkBitsPerSecond(seat));
    });
  }

  get nowMs(): number {
    return this.time.nowMs;
  }

  machine(id: number): Machine {
    return present(this.machines[id], `machine ${id}`);
  }

  /** The ids of the machines that are neither crashed nor hung. */
  running(): number[] {
    return this.machines.filter(({ state }) => state === 'running').map(({ id }) => id);
  }

  at(atMs: number, action: () => void): void {
    this.time.at(atMs, action);
  }

  async runFor(durationMs: number): Promise<void> {
    await this.time.run(this.nowMs + durationMs);
  }

  /** False if `done` did not hold within the limit. It is asked after every step, so keep it cheap. */
  runUntil(done: () => boolean, withinMs = DEFAULT_LIMIT_MS): Promise<boolean> {
    return this.time.run(this.nowMs + withinMs, done);
  }

  /** Runs until the promise has settled, and settles like it. Rejects if the limit comes first. */
  async settle<Value>(promise: Promise<Value>, withinMs = DEFAULT_LIMIT_MS): Promise<Value> {
    let settled = false;
    const mark = (): void => void (settled = true);
    promise.then(mark, mark);
    if (await this.runUntil(() => settled, withinMs)) return promise;
    throw new Error(`A promise was still pending after ${withinMs} simulated ms`);
  }

  crash(...ids: readonly number[]): void {
    for (const id of ids) this.machine(id).crash();
  }

  hang(...ids: readonly number[]): void {
    for (const id of ids) this.machine(id).hang();
  }

  resume(...ids: readonly number[]): void {
    for (const id of ids) this.machine(id).resume();
  }
}

function lineLogger(machine: Machine, log: (line: string) => void): Logger {
  const at = (level: string) => (fields: LogFields, message: string) =>
    log(
      `${machine.world.time.nowMs.toFixed(1)} #${machine.id} ${level} ${message} ${JSON.stringify(fields)}`,
    );
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}
