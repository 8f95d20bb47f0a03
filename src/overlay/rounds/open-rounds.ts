import { type MemoryCaps, present, type Timer } from '../../runtime/index.js';
import type { ViewPlan } from '../../topology/index.js';
import { LIMITS, type Position } from '../frames/index.js';
import { Sequence, type SequencePorts } from './sequence.js';

const SWEEP_EVERY_MS = 5000;
/** Payloads are kept for this many times the leader's pipeline: for their round, its closing, and late fetches. */
const KEPT_PIPELINES = 3;

interface OpenView {
  plan: ViewPlan;
  /** When a later view began. */
  leftAtMs: number | undefined;
  /** Sequences below this had their payload and were dropped; reopening one could deliver it twice. */
  floor: number;
  payloadBytes: number;
  /** How many headers have come since a later view began. */
  lateHeaders: number;
  /** Those that the leader or the host started, oldest first. */
  readonly started: Map<number, Sequence>;
  /** Those that only peers have spoken of. They last while a peer's budget pays for them. */
  readonly rumoured: Map<number, Sequence>;
}

/** The views and sequences that are open at a member, and the bounds on them. */
export class OpenRounds {
  private readonly views = new Map<number, OpenView>();
  /** Those in which the host has named a collector, and whether each was below its view's floor. */
  private readonly apart = new WeakMap<Sequence, { readonly wasOver: boolean }>();
  private current: OpenView | undefined;
  private closedBelow = 0;
  private startedCount = 0;
  private payloadBytes = 0;
  private keptBytes: number;
  private sweeper: Timer | undefined;

  constructor(
    private readonly ports: SequencePorts,
    private readonly caps: Pick<MemoryCaps, 'leastKeptBytes' | 'mostKeptBytes'>,
  ) {
    this.keptBytes = caps.leastKeptBytes;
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
    const nowMs = this.ports.scope.nowMs();
    const view = this.views.get(plan.view) ?? {
      plan,
      leftAtMs: nowMs,
      floor: 0,
      payloadBytes: 0,
      lateHeaders: 0,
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
    return open?.started.get(sequence) ?? open?.rumoured.get(sequence);
  }

  isOver({ view, sequence }: Position): boolean {
    return sequence < (this.views.get(view)?.floor ?? 0);
  }

  /** Counts a new header. A former leader can have only its pipeline still under way. */
  admitsHeader({ view }: Position): boolean {
    const open = this.views.get(view);
    return open !== undefined && (open === this.current || ++open.lateHeaders <= LIMITS.lateHeaders);
  }

  /** On the leader's or the host's word. Undefined if the view is not open or the sequence is over. */
  start(position: Position): Sequence | undefined {
    const known = this.find(position);
    const isOver = known ? this.apart.get(known)?.wasOver : this.isOver(position);
    return isOver ? undefined : this.open(position);
  }

  /**
   * For a collector that the host names, which is how hosts leave a faulty leader. That leader picks the numbers of
   * its payloads, so a sequence that is over opens again, though for no payload, and is the last to give way.
   */
  startApart(position: Position): Sequence | undefined {
    const wasOver = !this.find(position) && this.isOver(position);
    const sequence = this.open(position);
    if (sequence && !this.apart.has(sequence)) this.apart.set(sequence, { wasOver });
    return sequence;
  }

  /** On a peer's word. The caller has that peer speak in one of its ballots. */
  rumour(position: Position): Sequence | undefined {
    const view = this.views.get(position.view);
    const known = this.find(position);
    if (known || !view || this.isOver(position)) return known;
    const sequence = this.create(view, position);
    view.rumoured.set(position.sequence, sequence);
    return sequence;
  }

  /** A started sequence has got its header. */
  weigh(sequence: Sequence): void {
    const { payloadBytes, position, reassembly } = sequence;
    const view = present(this.views.get(position.view));
    this.payloadBytes += payloadBytes;
    view.payloadBytes += payloadBytes;
    if (view === this.current) {
      const wantedBytes = KEPT_PIPELINES * (reassembly?.header.depth ?? 0) * payloadBytes;
      this.keptBytes = Math.min(this.caps.mostKeptBytes, Math.max(this.caps.leastKeptBytes, wantedBytes));
    }
    this.trim(sequence);
  }

  stop(): void {
    this.sweeper?.cancel();
    for (const view of this.views.values()) this.clear(view);
  }

  private open(position: Position): Sequence | undefined {
    const view = this.views.get(position.view);
    const known = view?.started.get(position.sequence);
    if (known || !view) return known;
    const sequence = view.rumoured.get(position.sequence) ?? this.create(view, position);
    sequence.openedAtMs = this.ports.scope.nowMs();
    view.rumoured.delete(position.sequence);
    view.started.set(position.sequence, sequence);
    this.startedCount++;
    this.trim(sequence);
    return sequence;
  }

  private create(view: OpenView, position: Position): Sequence {
    this.armSweeper();
    const { sequence } = position;
    return new Sequence(this.ports, { view: position.view, sequence }, view.plan, () =>
      view.rumoured.delete(sequence),
    );
  }

  /** A view that fills half of the room gives way first, and then earlier ones: no leader can crowd out another. */
  private trim(spared: Sequence): void {
    const other = (view: OpenView): Sequence | undefined => {
      let lastResort: Sequence | undefined;
      for (const sequence of view.started.values()) {
        if (sequence === spared) continue;
        if (!this.apart.has(sequence)) return sequence;
        lastResort ??= sequence;
      }
      return lastResort;
    };
    while (this.startedCount > LIMITS.openSequences || this.payloadBytes > this.keptBytes) {
      const greedy = [...this.views.values()].find(
        (view) => 2 * view.started.size > LIMITS.openSequences || 2 * view.payloadBytes > this.keptBytes,
      );
      this.drop(present(other(greedy ?? this.lowestView((view) => other(view) !== undefined))));
    }
  }

  private lowestView(qualifies: (view: OpenView) => boolean): OpenView {
    return [...this.views.values()]
      .filter(qualifies)
      .reduce((lowest, view) => (view.plan.view < lowest.plan.view ? view : lowest));
  }

  private drop(sequence: Sequence): void {
    const view = present(this.views.get(sequence.position.view));
    const number = sequence.position.sequence;
    view.rumoured.delete(number);
    if (view.started.delete(number)) this.startedCount--;
    if (sequence.reassembly) view.floor = Math.max(view.floor, number + 1);
    this.payloadBytes -= sequence.payloadBytes;
    view.payloadBytes -= sequence.payloadBytes;
    sequence.end();
  }

  private sequencesOf(view: OpenView): Sequence[] {
    return [...view.started.values(), ...view.rumoured.values()];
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
    this.sweeper ??= this.ports.scope.after(SWEEP_EVERY_MS, () => {
      const nowMs = this.ports.scope.nowMs();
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
