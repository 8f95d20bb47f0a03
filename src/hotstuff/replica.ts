import type { Delivery } from '../overlay/index.js';
import { equalBytes, type Peer, present, TawaError } from '../runtime/index.js';
import type { ViewPlan } from '../topology/index.js';
import { Approvals } from './approvals.js';
import type { Archive } from './archive.js';
import { idOf, roundOf } from './block.js';
import { BlockSync } from './block-sync.js';
import { BlockTree, type Node } from './block-tree.js';

import { Closings } from './closings.js';
import type { Context } from './context.js';
import { Courier } from './courier.js';
import { Gossip } from './gossip.js';
import { Inauguration } from './inauguration.js';
import { Intake } from './intake.js';
import { collectorOf, roundPlanOf } from './leaders.js';
import type { Entry } from './ledger.js';
import { LogSync } from './log-sync.js';
import { Mempool } from './mempool.js';
import { blockCodec, type Message, type NewView } from './messages.js';
import type { Outbox } from './outbox.js';
import { Pacemaker } from './pacemaker.js';
import { Proposer } from './proposer.js';
import { Recovery } from './recovery.js';
import type { Memory } from './remember.js';
import { Requests } from './requests.js';
import { Server } from './server.js';
import type { CheckedSnapshot } from './snapshot.js';
import { Sources } from './sources.js';
import type { BlockId, HotStuffEvents, HotStuffStatus } from './types.js';
import { Views } from './views.js';
import { Voter } from './voter.js';

/** What outlasts an epoch. */
export interface ReplicaHost {
  readonly outbox: Outbox;
  readonly archive: Archive;
  onCommit(entry: Entry): void;
  onSnapshot(snapshot: CheckedSnapshot): void;
  onProposal(block: BlockId): void;
  onView(view: HotStuffEvents['view']): void;
}

/** HotStuff for one epoch: joins its parts, and hands each delivery and message to the right one. */
export class Replica {
  readonly voter: Voter;
  readonly views: Views;
  readonly approvals: Approvals;
  private readonly tree: BlockTree;
  private readonly pacemaker: Pacemaker;
  private readonly intake: Intake;
  private readonly courier: Courier;
  private readonly closings: Closings;
  private readonly recovery: Recovery;
  private readonly proposer: Proposer;
  private readonly sources: Sources;
  private readonly requests: Requests;
  private readonly logSync: LogSync;
  private readonly blockSync: BlockSync;
  private readonly server: Server;
  private readonly gossip: Gossip;

  private inauguration: Inauguration | undefined;

  constructor(
    readonly context: Context,
    memory: Memory,
    host: ReplicaHost,
  ) {
    const { outbox, onProposal, onSnapshot } = host;
    const poke = (): void => this.poke();
    const tree = (this.tree = new BlockTree(context, memory.recent, memory.sequences));
    const voter = (this.voter = new Voter(context, tree, memory.voter));
    tree.events.on('committed', host.onCommit);
    this.restore(memory);

    const views = (this.views = new Views(context, tree, voter));
    const pacemaker = (this.pacemaker = new Pacemaker(context, tree, voter, views, {
      hasWork: () => this.hasWork(),
      hasDebt: () => this.hasDebt(),
    }));
    const mempool = new Mempool();
    const courier = (this.courier = new Courier(context, tree, views, pacemaker, outbox, mempool, poke));
    const closings = (this.closings = new Closings(context, tree, views));
    const approvals = (this.approvals = new Approvals(context, views, poke));
    const recovery = (this.recovery = new Recovery(context, tree, voter, views));
    const inauguration = (): Inauguration | undefined => this.inauguration;
    this.proposer = new Proposer(context, {
      tree,
      views,
      voter,
      mempool,
      outbox,
      courier,
      closings,
      approvals,
      recovery,
      inauguration,
      onProposal,
    });
    const intake = (this.intake = new Intake(context, tree, {
      proposed: (node) => this.proposed(node),
      gap: () => this.blockSync.poke(),
    }));
    const sources = (this.sources = new Sources(context));
    const requests = (this.requests = new Requests(context, sources, () => pacemaker.timer.timeoutMs));
    const logSync = (this.logSync = new LogSync(context, tree, sources, requests, onSnapshot));
    this.blockSync = new BlockSync(context, {
      tree,
      intake,
      sources,
      requests,
      logSync,
      learnFrom: ({ header }) =>
        pacemaker.learn(context.committee.peerOf(header.proposer), { certified: header.justify }),
    });
    this.server = new Server(context, host.archive, views, voter);
    this.gossip = new Gossip(context, views, () => recovery.tick());

    views.events.on('entered', host.onView);
    views.events.on('proposer', poke);
    tree.events.on('inserted', poke);
    tree.events.on('certified', () => {
      this.blockSync.poke(views.proposer === context.self && !views.handover);
      poke();
    });
    tree.events.on('committed', () => {
      intake.resume();
      pacemaker.refresh();
    });
  }

  start(approved: Uint8Array | undefined, isNewEpoch: boolean): void {
    this.views.start();
    this.gossip.start(isNewEpoch);
    this.blockSync.poke();
    if (approved && this.context.self !== undefined) this.context.spawn(this.approvals.resume(approved));
  }

  /** The outbox has new batches. */
  submitted(): void {
    this.courier.dispatch();
    this.poke();
  }

  deliver({ round, origin, payload, plan }: Delivery): void {
    const { context } = this;
    const encoded = blockCodec.decode(payload);
    const block = encoded && context.decodeBlock(encoded);
    if (block?.view !== round.view || block.height !== round.sequence || block.header.proposer !== origin)
      return;
    // A leader that picked its own tree could put a victim under an accomplice, so that earns no vote.
    const { demoted } = block.header;
    const onItsTree =
      demoted.length < context.committee.size && isSamePlan(plan, roundPlanOf(context.epoch, block.header));
    if (block.view > this.views.view + 1) this.gossip.ask(context.committee.peerOf(origin));
    this.intake.add(block, onItsTree);
  }

  async receive(from: Peer, bytes: Uint8Array): Promise<void> {
    const { context, pacemaker } = this;
    const message = context.decodeMessage(from, bytes);
    if (!message) return;
    const { status, epoch } = message;
    if (status) this.sources.heard(from, status);
    if (message.answers) this.requests.replied(from, message);
    if (message.request) context.spawn(this.server.answer(from, message));
    if (status) this.logSync.poke(epoch > context.committee.epoch);
    if (epoch > context.committee.epoch) return;
    if (message.batch) this.courier.offered(from, message.batch, epoch);
    if (message.overdue) this.courier.overdue(from, message.overdue, epoch);
    if (status && epoch === context.committee.epoch) await pacemaker.learn(from, status);
    if (context.stopped) return;
    if (status && !message.request && !message.answers) this.gossip.correct(from, epoch, status);
    const member = context.committee.indexOf(from);
    if (member !== undefined && epoch === context.committee.epoch)
      await this.fromMember(member, from, message);
  }

  status(): Omit<HotStuffStatus, 'pendingBytes'> {
    const { context, views, voter, logSync } = this;
    const { height, firstHeight } = context.ledger.state;
    const role = context.self === undefined ? 'observing' : voter.lost ? 'recovering' : 'voting';
    return {
      epoch: context.committee.epoch,
      view: views.view,
      leader: views.leader,
      member: context.self,
      height,
      firstHeight,
      certified: this.tree.certified,
      lock: voter.record.lock,
      state: logSync.state === 'level' ? role : logSync.state,
      viewTimeoutMs: this.pacemaker.timer.timeoutMs,
    };
  }

  private async fromMember(member: number, from: Peer, message: Message): Promise<void> {
    const { status, complaint, newView, closing, approval, change, wantedView } = message;
    if (status) this.recovery.answered(from, message.answers, status);
    if (complaint && status) this.pacemaker.complained(member, complaint, status);
    else if (newView && status) this.greeted(member, newView);
    else if (closing) await this.closings.received(from, closing);
    else if (approval) await this.approvals.received(member, approval);
    else if (change) await this.approvals.receivedChange(from, change);
    else if (wantedView !== undefined && this.recovery.asked(member, wantedView)) this.poke();
  }

  private greeted(member: number, newView: NewView): void {
    const { context, views } = this;
    if (newView.view !== views.view) return;
    if (this.inauguration?.view !== newView.view) {
      const waitMs = this.pacemaker.timer.leaderWaitMs;
      this.inauguration = new Inauguration(context, this.tree, newView.view, waitMs, () => this.poke());
    }
    this.inauguration.greeted(member, newView);
  }

  /** A valid block has come through the overlay. */
  private proposed(node: Node): void {
    const { context, views } = this;
    views.proposed(node);
    this.pacemaker.proposed(node);
    context.spawn(this.voter.consider(node));
    if (collectorOf(context.epoch, node.header) === context.self) context.spawn(this.collect(idOf(node)));
  }

  private async collect(block: BlockId): Promise<void> {
    const { context } = this;
    try {
      const { quorum, closing } = context.overlay.aggregate(roundOf(context.committee.epoch, block));
      const certificate = await quorum;
      if (!context.stopped) this.tree.certify(certificate);
      const fuller = await closing;
      if (!context.stopped) this.closings.closed(fuller);
    } catch (error) {
      // The round ended without a quorum, which is the pacemaker's business.
      if (!(error instanceof TawaError)) throw error;
    }
  }

  private hasDebt(): boolean {
    const isChangeDue =
      this.approvals.change !== undefined && this.tree.certifiedNode?.header.endHeight === 0;
    return isChangeDue || this.views.view < this.recovery.wantedView;
  }

  private hasWork(): boolean {
    const { tree, context } = this;
    const latest = tree.tip.view === this.views.view ? tree.tip : (tree.certifiedNode ?? tree.root);
    const isUnsettled =
      latest.header.lastFilled > tree.root.height || tree.justifiedBy(latest).view < this.recovery.wantedView;
    return (
      isUnsettled ||
      this.courier.isWaiting ||
      this.approvals.change !== undefined ||
      context.init.load !== undefined
    );
  }

  private poke(): void {
    this.pacemaker.refresh();
    this.proposer.poke();
  }

  private restore({ kept, proof }: Memory): void {
    const { tree, context } = this;
    for (const block of kept) {
      const parent = tree.get(block.header.parent);
      if (parent) tree.insert(block, parent);
    }
    for (const encoded of [proof?.certificate, tree.root.header.justify]) {
      if (encoded) tree.certify(present(context.decodeCertificate(encoded)));
    }
  }
}

function isSamePlan(left: ViewPlan, right: ViewPlan): boolean {
  const sameDemoted =
    left.demoted.length === right.demoted.length &&
    left.demoted.every((member, at) => member === right.demoted[at]);
  return (
    left.view === right.view &&
    left.leader === right.leader &&
    left.star === right.star &&
    sameDemoted &&
    equalBytes(left.seed, right.seed)
  );
}
