import type { Delivery } from '../overlay/index.js';
import { equalBytes, type Peer, type Scope, TawaError } from '../runtime/index.js';
import type { ViewPlan } from '../topology/index.js';
import { Broadcast } from './broadcast/index.js';
import {
  type Archive,
  blockCodec,
  type EncodedBlock,
  type Entry,
  idOf,
  type Ledger,
  type Message,
  type NewView,
  roundOf,
} from './chain/index.js';
import { Approvals } from './epochs/index.js';
import type { HotStuffInit } from './init.js';
import { Peers } from './peers/index.js';
import { Closings, Proposer, Shortcut } from './proposing/index.js';
import {
  BlockTree,
  type CheckedSnapshot,
  type Node,
  Recovery,
  restoreTree,
  type StoredState,
  Validator,
  type Verifier,
  Voter,
} from './safety/index.js';
import { BlockSync, Gossip, Intake, LogSync, Requests, Server, Sources } from './sync/index.js';
import { Forwarder, Mempool, type Outbox, unpaced } from './transactions/index.js';
import type { BlockId, HotStuffEvents, HotStuffStatus } from './types.js';
import { collectorOf, Handovers, NewViews, Pacemaker, roundPlanOf, Views } from './views/index.js';

/** What outlasts an epoch. */
export interface ReplicaHost {
  readonly ledger: Ledger;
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
  private readonly forwarder: Forwarder;
  private readonly broadcast: Broadcast | undefined;
  private readonly closings: Closings;
  private readonly handovers: Handovers;
  private readonly recovery: Recovery;
  private readonly proposer: Proposer;
  private readonly sources: Sources;
  private readonly requests: Requests;
  private readonly logSync: LogSync;
  private readonly blockSync: BlockSync;
  private readonly server: Server;
  private readonly gossip: Gossip;
  private readonly mempool: Mempool;
  private readonly peers: Peers;
  private newViews: NewViews | undefined;

  constructor(
    private readonly init: HotStuffInit,
    readonly scope: Scope,
    readonly verifier: Verifier,
    stored: StoredState,
    private readonly host: ReplicaHost,
  ) {
    const { overlay, load } = init;
    const { ledger, outbox, onProposal } = host;
    const { epoch, committee } = verifier;
    const poke = (): void => this.poke();
    const peers = (this.peers = new Peers(scope, overlay, epoch));
    const tree = (this.tree = new BlockTree(verifier, stored.recent, stored.sequences));
    const cast: typeof overlay.vote = (round, hash) => overlay.vote(round, hash);
    const voter = (this.voter = new Voter(verifier, tree, stored.voter, ledger, scope, cast));
    tree.events.on('committed', host.onCommit);
    restoreTree(verifier, tree, stored);

    const views = (this.views = new Views(epoch, tree, voter, ledger, (view, leader) => {
      if (peers.self !== undefined && !scope.stopped)
        overlay.enterView({ epoch: committee.epoch, view, leader, demoted: tree.tip.header.demoted });
    }));
    const pacemaker = (this.pacemaker = new Pacemaker(scope, peers, verifier, tree, voter, views, {
      hasWork: () => this.hasWork(),
      hasBacklog: () => this.forwarder.takeBacklog() || load !== undefined,
      hasDebt: () => this.hasDebt(),
    }));
    const mempool = (this.mempool = new Mempool(overlay.self, overlay.budget, tree));
    const broadcast = (this.broadcast =
      committee.settings.batches === 'broadcast' && peers.self !== undefined
        ? new Broadcast(scope, peers.self, {
            overlay,
            peers,
            verifier,
            tree,
            views,
            outbox,
            mempool,
            shareBody: init.shareBody,
            logSync: () => this.logSync,
            isForwarderFull: () => this.forwarder.isFull,
            onReady: () => this.forward(),
            onWork: poke,
            onRepair: () => pacemaker.excuse(),
            onBlock: (delivery, block) => this.arrived(delivery, block),
          })
        : undefined);
    const own = broadcast?.broadcaster ?? outbox;
    this.forwarder = new Forwarder(scope, peers, verifier, tree, views, pacemaker, own, mempool, poke);
    const closings = (this.closings = new Closings(
      peers,
      verifier,
      tree,
      views,
      init.recordClosings ?? true,
    ));
    const approvals = (this.approvals = new Approvals(scope, peers, verifier, ledger, views, poke));
    const handovers = (this.handovers = new Handovers(scope, peers, verifier, tree, views));
    this.recovery = new Recovery(committee, tree, voter, scope, 2 ** 40 + scope.random.below(2 ** 32));
    this.proposer = new Proposer(scope, verifier, {
      self: peers.self,
      overlay,
      ledger,
      tree,
      views,
      voter,
      mempool,
      outbox,
      closings,
      shortcut: new Shortcut(scope, peers, tree, views, poke),
      approvals,
      handovers,
      load,
      naming: broadcast?.offers,
      rest: broadcast?.rest,
      newViews: () => this.newViews,
      onProposal,
    });
    const intake = (this.intake = new Intake(scope, new Validator(verifier, tree), ledger, tree, {
      proposed: (node) => this.proposed(node),
      gap: () => this.blockSync.poke(),
    }));
    const sources = (this.sources = new Sources(scope, peers));
    const timeoutMs = (): number => pacemaker.timer.timeoutMs;
    const requests = (this.requests = new Requests(scope, peers, verifier, sources, timeoutMs, broadcast));
    const onSnapshot = init.skipPruned ? host.onSnapshot : undefined;
    const logSync = (this.logSync = new LogSync(
      scope,
      verifier,
      ledger,
      tree,
      sources,
      requests,
      onSnapshot,
    ));
    this.blockSync = new BlockSync(scope, {
      blockBytes: committee.settings.blockBytes,
      tree,
      intake,
      sources,
      requests,
      logSync,
      learnFrom: ({ header }) =>
        pacemaker.learn(committee.peerOf(header.proposer), { certified: header.justify }),
    });
    this.server = new Server(scope, peers, host.archive, views, voter);
    this.gossip = new Gossip(scope, peers, ledger, views, () => {
      this.seekRecovery();
      handovers.remind();
      poke();
    });

    views.events.on('entered', host.onView);
    views.events.on('proposer', () => {
      handovers.remind();
      poke();
    });
    tree.events.on('inserted', poke);
    for (const event of ['inserted', 'certified'] as const)
      tree.events.on(event, () => broadcast?.broadcaster.poke());
    tree.events.on('certified', () => {
      this.blockSync.poke(views.proposer === peers.self && !views.handover);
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
    this.host.outbox.setPace(
      this.broadcast?.broadcaster ?? unpaced(this.verifier.committee.settings.blockBytes),
    );
    this.broadcast?.broadcaster.poke();
    if (approved && this.peers.self !== undefined) this.scope.spawn(this.approvals.resume(approved));
  }

  stop(): void {
    this.scope.stop();
    this.mempool.clear();
    this.broadcast?.stop();
  }

  /** The outbox has new batches. */
  submitted(): void {
    if (this.broadcast) this.broadcast.broadcaster.poke();
    else this.forward();
  }

  deliver(delivery: Delivery): void {
    if (this.broadcast) this.broadcast.deliver(delivery);
    else this.arrived(delivery, blockCodec.decode(delivery.payload));
  }

  private forward(): void {
    this.forwarder.dispatch();
    this.poke();
  }

  private arrived({ round, origin, plan }: Delivery, encoded: EncodedBlock | undefined): void {
    const { verifier, peers } = this;
    const block = encoded && verifier.decodeBlock(encoded);
    if (block?.view !== round.view || block.height !== round.sequence || block.header.proposer !== origin)
      return;
    // A leader that picked its own tree could put a victim under an accomplice, so that earns no vote.
    const { demoted } = block.header;
    const onItsTree =
      demoted.length < peers.committee.size && isSamePlan(plan, roundPlanOf(peers.epoch, block.header));
    if (block.view > this.views.view + 1) this.gossip.ask(peers.committee.peerOf(origin));
    this.pacemaker.expectation.arrived(block);
    this.intake.add(block, onItsTree);
  }

  async receive(from: Peer, bytes: Uint8Array): Promise<void> {
    const { pacemaker, peers, scope } = this;
    const message = peers.decode(from, bytes);
    if (!message) return;
    const { status, epoch } = message;
    if (status) this.sources.heard(from, status);
    if (message.answers) this.requests.replied(from, message);
    if (message.request) this.server.answer(from, message);
    if (status) this.logSync.poke(epoch > peers.committee.epoch);
    if (epoch > peers.committee.epoch) return;
    if (message.batch) this.forwarder.offered(from, message.batch, epoch);
    if (message.overdue) this.forwarder.overdue(from, message.overdue, epoch);
    if (status && epoch === peers.committee.epoch) await pacemaker.learn(from, status);
    if (scope.stopped) return;
    if (status && !message.request && !message.answers) this.gossip.correct(from, epoch, status);
    const member = peers.committee.indexOf(from);
    if (member !== undefined && epoch === peers.committee.epoch) await this.fromMember(member, from, message);
  }

  status(): Omit<HotStuffStatus, 'pendingBytes'> {
    const { views, voter, logSync, peers } = this;
    const { height, firstHeight } = this.host.ledger.state;
    const role = peers.self === undefined ? 'observing' : voter.lost ? 'recovering' : 'voting';
    return {
      epoch: peers.committee.epoch,
      view: views.view,
      leader: views.leader,
      member: peers.self,
      height,
      firstHeight,
      certified: this.tree.certified,
      lock: voter.record.lock,
      state: logSync.state === 'level' ? role : logSync.state,
      viewTimeoutMs: this.pacemaker.timer.timeoutMs,
    };
  }

  private async fromMember(member: number, from: Peer, message: Message): Promise<void> {
    const { status, complaint, newView, closing, approval, change, handover, wantedView } = message;
    if (status && this.recovery.answered(member, message.answers, status)) this.seekRecovery();
    if (complaint && status) this.pacemaker.complained(member, complaint, status);
    else if (newView && status) this.receiveNewView(member, newView);
    else if (closing) await this.closings.received(from, closing);
    else if (approval) await this.approvals.received(member, approval);
    else if (change) await this.approvals.receivedChange(from, change);
    else if (handover) {
      if (this.handovers.received(from, handover)) this.poke();
    } else if (wantedView !== undefined && this.handovers.asked(member, wantedView)) this.poke();
    else this.broadcast?.receive(member, message);
  }

  private receiveNewView(member: number, newView: NewView): void {
    const { views, scope, peers, verifier } = this;
    if (newView.view !== views.view) return;
    if (this.newViews?.view !== newView.view) {
      const waitMs = this.pacemaker.timer.leaderWaitMs;
      this.newViews = new NewViews(scope, peers, verifier, this.tree, newView.view, waitMs, () =>
        this.poke(),
      );
    }
    this.newViews.received(member, newView);
  }

  /** A valid block has come through the overlay. */
  private proposed(node: Node): void {
    const { views, scope, peers } = this;
    views.proposed(node);
    this.pacemaker.proposed(node);
    scope.spawn(this.voter.consider(node));
    if (collectorOf(peers.epoch, node.header) === peers.self) scope.spawn(this.collect(idOf(node)));
  }

  private async collect(block: BlockId): Promise<void> {
    const { peers, scope, verifier } = this;
    try {
      const { quorum, closing } = this.init.overlay.aggregate(roundOf(peers.committee.epoch, block));
      const certificate = await quorum;
      if (!scope.stopped) this.tree.certify(verifier.collected(certificate));
      const fuller = await closing;
      if (!scope.stopped) this.closings.closed(verifier.collected(fuller));
    } catch (error) {
      // The round ended without a quorum, which is the pacemaker's business.
      if (!(error instanceof TawaError)) throw error;
    }
  }

  private seekRecovery(): void {
    const { peers, recovery } = this;
    if (peers.self === undefined) return;
    if (recovery.needsAnswers)
      peers.send(peers.others, { request: recovery.question, status: this.views.status });
    // Requests are rationed, so none is spent while the member could not yet lock on what it brings.
    if (recovery.wantedView !== undefined && this.tree.certifiedNode)
      this.handovers.request(recovery.wantedView, peers.self);
  }

  private hasDebt(): boolean {
    const isChangeDue =
      this.approvals.change !== undefined && this.tree.certifiedNode?.header.endHeight === 0;
    return isChangeDue || this.views.view < this.handovers.owedView;
  }

  private hasWork(): boolean {
    const { tree } = this;
    const latest = tree.tip.view === this.views.view ? tree.tip : (tree.certifiedNode ?? tree.root);
    const isUnsettled =
      latest.header.lastFilled > tree.root.height || !tree.hasReached(latest, this.handovers.owedView);
    return (
      isUnsettled ||
      this.forwarder.isWaiting ||
      this.approvals.change !== undefined ||
      this.init.load !== undefined
    );
  }

  private poke(): void {
    this.pacemaker.refresh();
    this.proposer.poke();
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
