import type { Round } from '../crypto/index.js';
import { type Listeners, TawaError, TokenBuckets } from '../runtime/index.js';
import type { Epoch, Tree, ViewPlan } from '../topology/index.js';
import type { Ballot } from './ballot.js';
import { Context } from './context.js';
import { Feeding } from './feeding.js';
import { LIMITS } from './limits.js';
import type { FrameBody } from './messages.js';
import { OpenRounds } from './open-rounds.js';
import { Pacer } from './pacer.js';
import { Publisher } from './publisher.js';
import { Receiver } from './receiver.js';
import type { OverlayEvents, OverlayInit } from './types.js';
import { ViewFollowing } from './view-following.js';

export interface EpochHooks {
  park(sender: number, view: number, frame: Uint8Array): void;
  /** A view has opened or changed its leader. */
  opened(view: number): void;
  /** Rounds now travel on this plan's tree. */
  moved(plan: ViewPlan): void;
}

/** The overlay of one epoch, at a member of its committee. */
export class EpochOverlay {
  readonly context: Context;
  readonly rounds: OpenRounds;
  readonly pacer: Pacer;
  readonly publisher: Publisher;
  private readonly receiver: Receiver;
  private readonly following: ViewFollowing;
  /** The tree in use, which the leader's headers can change within a view. */
  private inUse: { readonly plan: ViewPlan; readonly tree: Tree } | undefined;

  constructor(
    init: OverlayInit,
    epoch: Epoch,
    self: number,
    events: Listeners<OverlayEvents>,
    private readonly hooks: EpochHooks,
  ) {
    const context = (this.context = new Context(init, epoch, self, events));
    const feeding = new Feeding(context);
    const rumourChecks = new TokenBuckets<number>(
      context.clock,
      LIMITS.rumourChecksPerSecond,
      LIMITS.rumourChecksPerSecond,
    );
    this.rounds = new OpenRounds({ context, feeding, mayCheckRumour: (member) => rumourChecks.take(member) });
    this.pacer = new Pacer(context, init.depth);
    this.publisher = new Publisher(context, this.rounds, this.pacer);
    this.following = new ViewFollowing(
      context,
      () => this.rounds.plan,
      (plan) => this.open(plan),
    );
    this.receiver = new Receiver(context, this.rounds, feeding, {
      park: (sender, view, frame) => {
        hooks.park(sender, view, frame);
        this.following.puzzled(view);
      },
      accepted: ({ route }, header) => {
        this.pacer.observe(header.depth);
        if (header.view === this.rounds.plan.view) this.use(route.plan, route.tree);
      },
    });
  }

  get plan(): ViewPlan {
    return this.inUse?.plan.view === this.rounds.plan.view ? this.inUse.plan : this.rounds.plan;
  }

  /** On the host's word. */
  enterView(plan: ViewPlan): void {
    this.following.hostEntered(plan);
    this.open(plan);
  }

  open(plan: ViewPlan): void {
    const { rounds, context } = this;
    const isNews = rounds.planOf(plan.view)?.leader !== plan.leader;
    if (!rounds.enter(plan)) return;
    if (plan === rounds.plan) {
      if (isNews) this.pacer.reset();
      this.use(plan, context.schedule.treeFor(plan));
      if (isNews) context.events.emit('view', { epoch: context.committee.epoch, plan });
    }
    if (isNews) this.hooks.opened(plan.view);
  }

  /** The ballot that a host's call is about. */
  ballot(round: Round): Ballot {
    const sequence = this.rounds.start(round);
    if (sequence) return sequence.ballot(round.phase, this.context.self);
    if (round.view > this.rounds.plan.view)
      throw new TawaError('precondition', `View ${round.view} has not been entered.`);
    throw new TawaError('expired', `Sequence ${round.sequence} of view ${round.view} is over.`);
  }

  receive(sender: number, body: FrameBody, frame: Uint8Array): void {
    if (this.context.isBanned(sender)) this.context.refuse(sender, 'banned');
    else if (body.announcement) this.following.heard(sender, body.announcement);
    else if (body.viewQuery) this.following.queried(sender);
    else this.receiver.receive(sender, body, frame);
  }

  stop(): void {
    this.context.stopped = true;
    this.rounds.stop();
    this.pacer.stop();
  }

  private use(plan: ViewPlan, tree: Tree): void {
    const moved = tree !== this.inUse?.tree;
    this.inUse = { plan, tree };
    if (moved) this.hooks.moved(plan);
  }
}
