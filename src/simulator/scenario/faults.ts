import type { Random } from '../../runtime/index.js';
import type { HotStuffCluster } from '../cluster/index.js';
import type { Machine } from '../machine/index.js';
import { misbehave } from '../misbehaviours/index.js';
import type { Action, Fault } from './scenario.js';
import { select } from './selector.js';

export interface FaultEvent {
  readonly atMs: number;
  /** A kind of fault or the name of a misbehaviour; after `end of` when it is undone. */
  readonly what: string;
  readonly members: readonly number[];
}

type Slowness = Extract<Action, { kind: 'slow' }>;

/** A fault that is in force on one member. */
interface ActiveFault {
  readonly action: Action;
  readonly member: number;
  /** The members that the same fault struck. */
  readonly group: readonly number[];
  readonly stop?: () => void;
}

/** Applies timed faults to a cluster. Faults may overlap: each ends alone, and leaves the others in force. */
export class Faults {
  readonly events: FaultEvent[] = [];
  /** Members that a fault has struck at any time, and those of them that misbehaved. */
  readonly struck = new Set<number>();
  readonly byzantine = new Set<number>();
  private active: ActiveFault[] = [];

  constructor(
    private readonly cluster: HotStuffCluster,
    private readonly random: Random,
  ) {}

  schedule({ atMs, forMs, action, members: selectors }: Fault): void {
    const { cluster } = this;
    cluster.at(atMs, () => {
      const members = [...new Set(selectors.flatMap((selector) => select(selector, cluster, this.random)))];
      const what = action.kind === 'misbehave' ? action.name : action.kind;
      this.events.push({ atMs, what, members: members.sort((left, right) => left - right) });
      this.apply(action, members);
      if (forMs === undefined) return;
      cluster.at(atMs + forMs, () => {
        this.events.push({ atMs: atMs + forMs, what: `end of ${what}`, members });
        this.lift(({ group }) => group === members);
      });
    });
  }

  healAll(): void {
    this.lift(() => true);
  }

  private apply(action: Action, group: readonly number[]): void {
    const { cluster } = this;
    if (action.kind === 'heal') return this.lift(({ member }) => group.includes(member));
    for (const member of group) this.struck.add(member);
    if (action.kind === 'restart') {
      cluster.crash(...group);
      return this.lift((old) => old.action.kind === 'crash' && group.includes(old.member), group);
    }
    if (action.kind === 'misbehave') {
      this.lift((old) => old.action.kind === 'misbehave' && group.includes(old.member));
      for (const member of group) this.byzantine.add(member);
    }
    for (const member of group) {
      if (action.kind === 'crash') cluster.crash(member);
      const stop = action.kind === 'misbehave' ? misbehave(cluster, member, action.name) : undefined;
      this.active.push({ action, member, group, stop });
    }
    this.settle(group);
  }

  private lift(ends: (fault: ActiveFault) => boolean, also: readonly number[] = []): void {
    const ending = this.active.filter(ends);
    this.active = this.active.filter((fault) => !ends(fault));
    for (const { stop } of ending) stop?.();
    this.settle([...also, ...ending.map(({ member }) => member)]);
  }

  /** Makes the members' machines and the network match the faults in force. */
  private settle(members: readonly number[]): void {
    const { cluster } = this;
    for (const member of members) {
      const actions = this.active.filter((one) => one.member === member).map(({ action }) => action);
      const machine = cluster.machine(member);
      if (machine.state === 'dead' && !actions.some(({ kind }) => kind === 'crash')) cluster.restart(member);
      this.setLink(
        machine,
        Object.assign({}, ...actions.filter(({ kind }) => kind === 'slow').map(definedPart)),
      );
    }
    const sides = new Map<readonly number[], number[]>();
    for (const { action, member, group } of this.active) {
      if (action.kind === 'partition') sides.set(group, [...(sides.get(group) ?? []), member]);
    }
    cluster.network.partition(...sides.values());
  }

  private setLink(machine: Machine, { bitsPerSecond, delayMs = 0, loss = 0 }: Slowness): void {
    machine.setRate(bitsPerSecond ?? this.cluster.chain.geography.uplinkBitsPerSecond(machine.seat));
    machine.delayMs = delayMs;
    machine.loss = loss;
  }
}

function definedPart(action: Action): object {
  return Object.fromEntries(Object.entries(action).filter(([, value]) => value !== undefined));
}
