import type { Threshold } from '../committee/index.js';
import { type Certificate, type Round, verifyCertificates } from '../crypto/index.js';
import {
  Budget,
  detached,
  equalBytes,
  type Lane,
  Listeners,
  type Peer,
  TawaError,
  toHex,
} from '../runtime/index.js';
import { type Epoch, type ViewPlan, zoneKey } from '../topology/index.js';
import type { Ballot } from './aggregation/index.js';
import { EpochOverlay } from './epoch-overlay.js';
import { frameCodec, LIMITS } from './frames/index.js';
import { checkCollection, checkProposal, checkRound, checkSize, checkVote, planOf } from './host-calls.js';
import { Replies, UplinkShare } from './pacing/index.js';
import { type Awaited, Parking } from './rounds/index.js';
import type {
  Aggregation,
  Collection,
  DirectReply,
  Goal,
  HeaderChoices,
  Overlay,
  OverlayEvents,
  OverlayInit,
  OverlayStatus,
  Proposal,
  ViewChange,
} from './types.js';

interface Installed {
  readonly epoch: Epoch;
  /** Undefined if this node is not in the committee. */
  readonly overlay: EpochOverlay | undefined;
}

export function createOverlay(init: OverlayInit): Overlay {
  return new TreeOverlay(init);
}

function uplinkOf({ topology, committee }: Epoch, member: number): number | undefined {
  const zone = zoneKey(committee.member(member).zone);
  return topology.zones.find(({ name }) => zoneKey(name) === zone)?.uplinkBitsPerSecond;
}

/** Sends each call and frame to its epoch. */
class TreeOverlay implements Overlay {
  readonly self: Peer;
  readonly budget = new Budget<Peer>({ holderBytes: LIMITS.peerBytes, totalBytes: LIMITS.allPeersBytes });
  private readonly events = new Listeners<OverlayEvents>();
  readonly on = this.events.on.bind(this.events);
  private readonly parking = new Parking(this.budget);
  private readonly replies: Replies;
  private installed: Installed[] = [];
  private stopped = false;

  constructor(private readonly init: OverlayInit) {
    this.self = toHex(init.cryptography.nodeKey);
    const share = new UplinkShare(
      init.runtime.clock,
      init.transport,
      () => this.installed.at(-1)?.overlay?.role ?? 'leaf',
    );
    this.replies = new Replies(init.runtime, init.transport, share);
    init.transport.listen((peer, frame) => this.receive(peer, frame));
  }

  install(epoch: Epoch): void {
    const { committee } = epoch;
    const latest = this.installed.at(-1)?.epoch;
    if (latest && equalBytes(latest.hash, epoch.hash)) return;
    if (latest && latest.committee.chain !== committee.chain) {
      throw new TawaError(
        'invalid',
        `The committee is of the chain "${committee.chain}", not "${latest.committee.chain}".`,
      );
    }
    if (latest && latest.committee.epoch >= committee.epoch) {
      throw new TawaError(
        'precondition',
        `Epoch ${committee.epoch} cannot follow epoch ${latest.committee.epoch}.`,
      );
    }
    const overlay = this.join(epoch);
    this.installed.push({ epoch, overlay });
    if (overlay) this.replies.share.bitsPerSecond = uplinkOf(epoch, overlay.self);
    if (this.installed.length > 2) this.installed.shift()?.overlay?.stop();
    overlay?.open(planOf({ view: 0 }, epoch));
    this.events.emit(
      'epochs',
      this.installed.map((installed) => installed.epoch),
    );

    this.replay((awaited) => awaited.epoch <= committee.epoch);
  }

  enterView(change: ViewChange): void {
    const { epoch } = this.find(change.epoch);
    this.memberOf(change.epoch).enterView(planOf(change, epoch));
  }

  async ready(epoch: number, signal?: AbortSignal): Promise<void> {
    await this.memberOf(epoch).pacer.ready(signal);
  }

  async disseminate(proposal: Proposal, signal?: AbortSignal): Promise<void> {
    const { publisher, epoch } = this.memberOf(proposal.epoch);
    checkProposal(proposal, epoch.committee);
    await publisher.disseminate(proposal, signal);
  }

  async vote(
    round: Round,
    digest: Uint8Array,
    signature?: Uint8Array,
    collection: Collection = {},
  ): Promise<void> {
    checkVote(digest, signature, this.memberOf(round.epoch).epoch.committee);
    const ballot = this.ballotOf(round, collection);
    await ballot.vote(digest, signature);
    if (collection.share) ballot.share();
  }

  aggregate(round: Round, collection: Collection = {}): Aggregation {
    const ballot = this.ballotOf(round, collection);
    const aggregation = ballot.aggregate();
    if (collection.share) ballot.share();
    return aggregation;
  }

  async count(round: Round, goal: Goal, collection: Collection = {}): Promise<Certificate[]> {
    const ballot = this.ballotOf(round, collection);
    const sums = ballot.count(goal);
    if (collection.share) ballot.share();
    return (await sums).map((sum) => ({ round, ...sum }));
  }

  async verify(certificates: readonly Certificate[], threshold?: Threshold): Promise<boolean> {
    for (const number of new Set(certificates.map(({ round }) => round.epoch))) {
      const ofEpoch = certificates.filter(({ round }) => round.epoch === number);
      if (
        !(await verifyCertificates(
          this.init.cryptography,
          this.find(number).epoch.committee,
          ofEpoch,
          threshold,
        ))
      )
        return false;
    }
    return true;
  }

  send(to: Peer | readonly Peer[], body: Uint8Array, lane: Lane = 'control'): boolean {
    checkSize('message', body, LIMITS.directBytes[lane]);
    const frame = frameCodec.encode({ epoch: 0, direct: body });
    let sent = !this.stopped;
    for (const peer of this.stopped ? [] : [to].flat()) {
      if (peer === this.self) this.init.runtime.clock.after(0, () => this.receive(peer, frame));
      else if (!this.transmit(peer, lane, frame)) sent = false;
    }
    return sent;
  }

  uplinkBusyMs(lane: Exclude<Lane, 'control'>): number {
    return this.init.transport.uplinkBusyMs(lane);
  }

  reply(to: Peer, { bytes, read, refused }: DirectReply): void {
    const readFrame = async (roomBytes: number): Promise<Uint8Array | undefined> => {
      const direct = await read(roomBytes);
      return direct && direct.length <= LIMITS.directBytes.payload
        ? frameCodec.encode({ epoch: 0, direct })
        : undefined;
    };
    if (!this.replies.offer(to, { bytes, read: readFrame, refused })) refused();
  }

  headerChoices(epoch: number, view: number): HeaderChoices | undefined {
    const { rounds, pacer } = this.memberOf(epoch);
    const plan = rounds.planOf(view);
    return plan && { plan, depth: pacer.depth };
  }

  status(number?: number): OverlayStatus {
    const { epoch, overlay } = this.find(number);
    const plan = overlay?.plan ?? planOf({ view: 0 }, epoch);
    const tree = epoch.schedule.treeFor(plan);
    return {
      epoch,
      member: overlay?.self,
      plan,
      tree,
      depth: overlay?.pacer.depth ?? 0,
      inFlight: overlay?.pacer.inFlight ?? 0,
      openRounds: overlay?.rounds.size ?? 0,
      suspects: overlay?.neighbours.suspected(tree, overlay.self) ?? [],
    };
  }

  stop(): void {
    this.stopped = true;
    this.replies.stop();
    for (const { overlay } of this.installed) overlay?.stop();
  }

  private ballotOf(round: Round, collection: Collection): Ballot {
    checkRound(round);
    const overlay = this.memberOf(round.epoch);
    checkCollection(collection, overlay.epoch.committee);
    return overlay.ballot(round, collection.collector);
  }

  private transmit(peer: Peer, lane: Lane, frame: Uint8Array): boolean {
    const isSent = this.init.transport.send(peer, lane, frame);
    if (isSent && lane === 'payload') this.replies.share.noteSent(frame.length);
    if (isSent && lane === 'bulk') this.replies.share.earn(frame.length);
    return isSent;
  }

  private join(epoch: Epoch): EpochOverlay | undefined {
    const { committee } = epoch;
    const self = committee.indexOf(this.self);
    if (self === undefined) return undefined;
    const { events, budget, replies } = this;
    return new EpochOverlay(
      this.init,
      epoch,
      self,
      { events, budget, replies, transmit: (peer, lane, frame) => this.transmit(peer, lane, frame) },
      {
        park: (sender, view, frame) =>
          this.parking.park(committee.peerOf(sender), { epoch: committee.epoch, view }, frame),
        opened: (view) =>
          this.replay((awaited) => awaited.epoch === committee.epoch && (awaited.view ?? 0) <= view),
        moved: (plan) => this.preferNeighbours(epoch, self, plan),
      },
    );
  }

  /** Connects ahead to the neighbours in this view's trees and the next one's. */
  private preferNeighbours(epoch: Epoch, self: number, plan: ViewPlan): void {
    if (epoch !== this.installed.at(-1)?.epoch) return;
    const { committee, schedule } = epoch;
    const next = { ...plan, view: plan.view + 1, leader: schedule.leaderOf(plan.view + 1) };
    const stripes = schedule.stripesFor(plan)?.trees;
    const trees = [schedule.treeFor(plan), schedule.treeFor(next), ...(stripes ?? [])];
    const members = new Set(trees.flatMap((tree) => [tree.parentOf(self) ?? self, ...tree.childrenOf(self)]));
    members.delete(self);
    this.init.transport.prefer([...members].map((member) => committee.peerOf(member)));
  }

  private receive(peer: Peer, frame: Uint8Array): void {
    if (this.stopped) return;
    const latest = this.installed.at(-1)?.overlay;
    const member = latest?.epoch.committee.indexOf(peer);
    if (member !== undefined && latest?.peers.isBanned(member)) return latest.peers.refuse(member, 'banned');
    const body = frameCodec.decode(frame);
    if (!body && member !== undefined) return latest?.peers.ban(member, 'malformed');
    if (!body) return this.events.emit('refusal', { from: peer, reason: 'malformed' });
    if (body.direct) return this.events.emit('message', { from: peer, body: detached(body.direct) });
    const installed = this.installed.find(({ epoch }) => epoch.committee.epoch === body.epoch);
    const sender = installed?.epoch.committee.indexOf(peer);
    if (sender !== undefined) installed?.overlay?.receive(sender, body, frame);
    else if (body.epoch > (this.installed.at(-1)?.epoch.committee.epoch ?? -1))
      this.parking.park(peer, { epoch: body.epoch }, frame);
    else this.events.emit('refusal', { from: peer, reason: 'epoch' });
  }

  /** On a later turn, so that a host never gets a delivery from inside its own call. */
  private replay(isOver: (awaited: Awaited) => boolean): void {
    const frames = this.parking.take(isOver);
    if (frames.length === 0) return;
    this.init.runtime.clock.after(0, () => frames.forEach(({ peer, frame }) => this.receive(peer, frame)));
  }

  private find(number: number | undefined): Installed {
    const found =
      number === undefined
        ? this.installed.at(-1)
        : this.installed.find(({ epoch }) => epoch.committee.epoch === number);
    if (!found) throw new TawaError('precondition', `Epoch ${number ?? 0} is not installed.`);
    return found;
  }

  private memberOf(number: number): EpochOverlay {
    const { overlay } = this.find(number);
    if (this.stopped) throw new TawaError('unavailable', 'The overlay has stopped.');
    if (!overlay) throw new TawaError('precondition', `This node is not a member of epoch ${number}.`);
    return overlay;
  }
}
