import { present, type Timer } from '../runtime/index.js';
import type { ViewPlan } from '../topology/index.js';
import type { Context } from './context.js';
import { LIMITS } from './limits.js';
import type { Position } from './messages.js';
import { Sequence, type SequenceServices } from './sequence.js';

const SWEEP_EVERY_MS = 5000;

interface OpenView {
  plan: ViewPlan;
  /** When a later view began. */
  leftAtMs: number | undefined;
  /** Sequences below this had their payload and were dropped; reopening one could deliver it twice. */
  floor: number;
  /** Those that the leader or the host started, oldest first. */
  readonly started: Map<number, Sequence>;
  /** Those that only a peer has spoken of. */
  readonly rumoured: Map<number, { readonly sequence: Sequence; readonly opener: number }>;
}

/** The views and sequences that are open at a member, and the bounds on them. */
export class OpenRounds {
  private readonly context: Context;
  private readonly views = new Map<number, OpenView>();
  private readonly rumours = new Map<number, Set<Sequence>>();
  private current: OpenView | undefined;
  private closedBelow = 0;
  private startedCount = 0;
  private payloadBytes = 0;
  private sweeper: Timer | undefined;

  constructor(private readonly services: SequenceServices) {
    this.context = services.context;
  }

  get plan(): ViewPlan {
    return present(this.current, 'a view').plan;
  }

  get size(): number {
    return this.startedCount;
  }

  planOf(view: number): ViewPlan | undefined {
    return this.views.get(view)?.plan;
  }

  /** Opens a view or changes its plan. Returns false if the view has been closed for good. */
  enter(plan: ViewPlan): boolean {
    if (plan.view < this.closedBelow) return false;
    const nowMs = this.context.clock.nowMs();
    const view = this.views.get(plan.view) ?? {
      plan,
      leftAtMs: nowMs,
      floor: 0,
      started: new Map(),
      rumoured: new Map(),
    };
    if (view.plan.leader !== plan.leader) {
      this.clear(view);
      view.floor = 0;
    }
    view.plan = plan;
    this.views.set(plan.view, view);
    if (plan.view > (this.current?.plan.view ?? -1)) {
      if (this.current) this.current.leftAtMs = nowMs;
      view.leftAtMs = undefined;
      this.current = view;
    }
    if (this.views.size > LIMITS.openViews) this.close(this.lowestView(() => true));
    if (this.views.size > 1) this.armSweeper();
    return true;
  }

  find({ view, sequence }: Position): Sequence | undefined {
    const open = this.views.get(view);
    return open?.started.get(sequence) ?? open?.rumoured.get(sequence)?.sequence;
  }

  isOver({ view, sequence }: Position): boolean {
    return sequence < (this.views.get(view)?.floor ?? 0);
  }

  /** On the leader's or the host's word. Undefined if the view is not open or the sequence is over. */
  start(position: Position): Sequence | undefined {
    const view = this.views.get(position.view);
    const known = view?.started.get(position.sequence);
    if (known || !view) return known;
    const sequence = this.takeRumour(view, position.sequence) ?? this.create(view, position);
    if (!sequence) return undefined;
    sequence.openedAtMs = this.context.clock.nowMs();
    view.started.set(position.sequence, sequence);
    this.startedCount++;
    this.trim(sequence);
    return sequence;
  }

  /** On one peer's word, which can displace only that peer's earlier rumours. */
  rumour(position: Position, opener: number): Sequence | undefined {
    const view = this.views.get(position.view);
    const known = this.find(position);
    if (known || !view) return known;
    const sequence = this.create(view, position);
    if (!sequence) return undefined;
    const opened = this.rumours.get(opener) ?? new Set();
    this.rumours.set(opener, opened.add(sequence));
    view.rumoured.set(position.sequence, { sequence, opener });
    const [oldest] = opened;
    if (oldest && opened.size > LIMITS.rumouredSequences) this.drop(oldest);
    return sequence;
  }

  /** A started sequence has got its header. */
  weigh(sequence: Sequence): void {
    this.payloadBytes += sequence.payloadBytes;
    this.trim(sequence);
  }

  stop(): void {
    this.sweeper?.cancel();
    for (const view of this.views.values()) this.clear(view);
  }

  private create(view: OpenView, position: Position): Sequence | undefined {
    if (position.sequence < view.floor) return undefined;
    this.armSweeper();
    return new Sequence(this.services, { view: position.view, sequence: position.sequence }, view.plan);
  }

  /** Earlier views give way first, so a former leader cannot crowd out the present one. */
  private trim(spared: Sequence): void {
    const other = (view: OpenView): Sequence | undefined => {
      const [first, second] = view.started.values();
      return first === spared ? second : first;
    };
    while (this.startedCount > LIMITS.openSequences || this.payloadBytes > LIMITS.keptPayloadBytes) {
      this.drop(present(other(this.lowestView((view) => other(view) !== undefined))));
    }
  }

  private lowestView(qualifies: (view: OpenView) => boolean): OpenView {
    return [...this.views.values()]
      .filter(qualifies)
      .reduce((lowest, view) => (view.plan.view < lowest.plan.view ? view : lowest));
  }

  private takeRumour(view: OpenView, number: number): Sequence | undefined {
    const rumour = view.rumoured.get(number);
    if (!rumour) return undefined;
    view.rumoured.delete(number);
    this.rumours.get(rumour.opener)?.delete(rumour.sequence);
    return rumour.sequence;
  }

  private drop(sequence: Sequence): void {
    const view = present(this.views.get(sequence.position.view));
    const number = sequence.position.sequence;
    this.takeRumour(view, number);
    if (view.started.delete(number)) this.startedCount--;
    if (sequence.assembly) view.floor = Math.max(view.floor, number + 1);
    this.payloadBytes -= sequence.payloadBytes;
    sequence.end();
  }

  private sequencesOf(view: OpenView): Sequence[] {
    return [...view.started.values(), ...[...view.rumoured.values()].map(({ sequence }) => sequence)];
  }

  private clear(view: OpenView): void {
    for (const sequence of this.sequencesOf(view)) this.drop(sequence);
  }

  private close(view: OpenView): void {
    this.clear(view);
    this.views.delete(view.plan.view);
    this.closedBelow = Math.max(this.closedBelow, view.plan.view + 1);
  }

  private armSweeper(): void {
    this.sweeper ??= this.context.after(SWEEP_EVERY_MS, () => {
      const nowMs = this.context.clock.nowMs();
      this.sweeper = undefined;
      for (const view of this.views.values()) {
        if (nowMs - (view.leftAtMs ?? nowMs) > LIMITS.viewLifeMs) this.close(view);
        for (const sequence of this.sequencesOf(view)) {
          if (nowMs - sequence.openedAtMs > LIMITS.sequenceLifeMs) this.drop(sequence);
          else this.armSweeper();
        }
      }
      if (this.views.size > 1) this.armSweeper();
    });
  }
}
