import type { Round } from '../crypto/index.js';
import {
  type Budget,
  type Listeners,
  memoryCaps,
  type Peer,
  Scope,
  TawaError,
  TokenBuckets,
  type Transport,
} from '../runtime/index.js';
import type { Epoch, Tree, ViewPlan } from '../topology/index.js';
import { type Ballot, RoundHistory } from './aggregation/index.js';
import { Feeding } from './dissemination/index.js';
import { type FrameBody, LIMITS } from './frames/index.js';
import { Ceiling, Pacer, type Replies, type Role } from './pacing/index.js';
import { Neighbours, Peers } from './peers/index.js';
import { OpenRounds, Publisher, Receiver, ViewFollowing } from './rounds/index.js';
import type { OverlayEvents, OverlayInit } from './types.js';

export interface EpochHooks {
  park(sender: number, view: number, frame: Uint8Array): void;
  /** A view has opened or changed its leader. */
  opened(view: number): void;
  /** Rounds now travel on this plan's tree. */
  moved(plan: ViewPlan): void;
}

/** What outlasts an epoch. */
export interface Shared {
  readonly events: Listeners<OverlayEvents>;
  readonly budget: Budget<Peer>;
  readonly replies: Replies;
  readonly transmit: Transport['send'];
}

/** The overlay of one epoch, at a member of its committee: joins its parts, and gives each what it needs. */
export class EpochOverlay {
  readonly peers: Peers;
  readonly neighbours = new Neighbours();
  readonly rounds: OpenRounds;
  readonly pacer: Pacer;
  readonly publisher: Publisher;
  private readonly scope: Scope;
  private readonly receiver: Receiver;
  private readonly following: ViewFollowing;
  /** The tree in use, which the leader's headers can change within a view. */
  private inUse: { readonly plan: ViewPlan; readonly tree: Tree } | undefined;

  constructor(
    { runtime, cryptography, depth, fallback = true, payloadMemoryBytes }: OverlayInit,
    readonly epoch: Epoch,
    readonly self: number,
    private readonly shared: Shared,
    private readonly hooks: EpochHooks,
  ) {
    const { neighbours } = this;
    const { committee, schedule } = epoch;
    const { events, budget, replies, transmit } = shared;
    const scope = (this.scope = new Scope(runtime, LIMITS.waitMs));
    const peers = (this.peers = new Peers(scope, committee, self, transmit, events));
    const member = { self, committee, schedule, cryptography, scope, peers };
    const history = new RoundHistory(new Ceiling(scope, schedule));
    const dissemination = { ...member, fallback, neighbours, replies };
    const aggregation = { ...member, fallback, neighbours, history, uplink: replies.share, budget, events };
    const caps = memoryCaps(payloadMemoryBytes);
    const feeding = new Feeding(dissemination);
    this.rounds = new OpenRounds(
      {
        ...member,
        dissemination,
        aggregation,
        neighbours,
        events,
        feeding,
        rumourChecks: new TokenBuckets(scope, LIMITS.rumourChecksPerSecond, LIMITS.rumourChecksPerSecond),
      },
      caps,
    );
    this.pacer = new Pacer(scope, schedule, replies.share, depth, caps);
    this.publisher = new Publisher(member, this.rounds, this.pacer);
    this.following = new ViewFollowing(
      member,
      () => this.rounds.plan,
      (plan) => this.open(plan),
    );
    this.receiver = new Receiver(member, this.rounds, feeding, {
      park: (sender, view, frame) => {
        hooks.park(sender, view, frame);
        this.following.puzzled(view);
      },
      accepted: ({ route }, header) => {
        this.pacer.observe(header, route.tree);
        if (header.view === this.rounds.plan.view) this.use(route.plan, route.tree);
      },
    });
  }

  get plan(): ViewPlan {
    return this.inUse?.plan.view === this.rounds.plan.view ? this.inUse.plan : this.rounds.plan;
  }

  /** With stripes, nearly every member relays. */
  get role(): Role {
    const { self, epoch } = this;
    if (this.rounds.plan.leader === self) return 'leader';
    return epoch.schedule.shape === 'striped' || this.inUse?.tree.heightOf(self) ? 'relay' : 'leaf';
  }

  /** On the host's word. */
  enterView(plan: ViewPlan): void {
    this.following.hostEntered(plan);
    this.open(plan);
  }

  open(plan: ViewPlan): void {
    const { rounds, epoch } = this;
    const isNews = rounds.planOf(plan.view)?.leader !== plan.leader;
    if (!rounds.enter(plan)) return;
    if (plan === rounds.plan) {
      if (isNews) this.pacer.reset();
      this.use(plan, epoch.schedule.treeFor(plan));
      if (isNews) this.shared.events.emit('view', { epoch: epoch.committee.epoch, plan });
    }
    if (isNews) this.hooks.opened(plan.view);
  }

  /** The ballot that a host's call is about. */
  ballot(round: Round, collector: number | undefined): Ballot {
    const sequence = collector === undefined ? this.rounds.start(round) : this.rounds.startApart(round);
    if (sequence) return sequence.ballot({ phase: round.phase, collector }, this.self);
    if (round.view > this.rounds.plan.view)
      throw new TawaError('precondition', `View ${round.view} has not been entered.`);
    throw new TawaError('expired', `Sequence ${round.sequence} of view ${round.view} is over.`);
  }

  receive(sender: number, body: FrameBody, frame: Uint8Array): void {
    if (this.peers.isBanned(sender)) this.peers.refuse(sender, 'banned');
    else if (body.announcement) this.following.heard(sender, body.announcement);
    else if (body.viewQuery) this.following.queried(sender);
    else this.receiver.receive(sender, body, frame);
  }

  stop(): void {
    this.scope.stop();
    this.rounds.stop();
    this.pacer.stop();
  }

  private use(plan: ViewPlan, tree: Tree): void {
    const moved = tree !== this.inUse?.tree;
    this.inUse = { plan, tree };
    if (moved) this.hooks.moved(plan);
  }
}
