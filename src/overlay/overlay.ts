import { type Certificate, type Round, verifyCertificates } from '../crypto/index.js';
import { equalBytes, type Lane, Listeners, type Peer, TawaError, toHex } from '../runtime/index.js';
import type { Epoch, ViewPlan } from '../topology/index.js';
import { EpochOverlay } from './epoch-overlay.js';
import { checkProposal, checkRound, checkSize, checkVote, planOf } from './host-calls.js';
import { LIMITS } from './limits.js';
import { frameCodec } from './messages.js';
import { type Awaited, Parking } from './parking.js';
import type {
  Aggregation,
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

/** Sends each call and frame to its epoch. */
class TreeOverlay implements Overlay {
  readonly self: Peer;
  private readonly events = new Listeners<OverlayEvents>();
  private readonly parking = new Parking();
  private installed: Installed[] = [];
  private stopped = false;

  constructor(private readonly init: OverlayInit) {
    this.self = toHex(init.cryptography.nodeKey);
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
    const { publisher, context } = this.memberOf(proposal.epoch);
    checkProposal(proposal, context.committee);
    await publisher.disseminate(proposal, signal);
  }

  async vote(round: Round, digest: Uint8Array, signature?: Uint8Array): Promise<void> {
    const overlay = this.memberOf(round.epoch);
    checkRound(round);
    checkVote(digest, signature, overlay.context.committee);
    await overlay.ballot(round).vote(digest, signature);
  }

  aggregate(round: Round): Aggregation {
    checkRound(round);
    return this.memberOf(round.epoch).ballot(round).aggregate();
  }

  async verify(certificates: readonly Certificate[]): Promise<boolean> {
    for (const number of new Set(certificates.map(({ round }) => round.epoch))) {
      const ofEpoch = certificates.filter(({ round }) => round.epoch === number);
      if (!(await verifyCertificates(this.init.cryptography, this.find(number).epoch.committee, ofEpoch)))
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
      else sent = this.init.transport.send(peer, lane, frame) && sent;
    }
    return sent;
  }

  status(number?: number): OverlayStatus {
    const { epoch, overlay } = this.find(number);
    const plan = overlay?.plan ?? planOf({ view: 0 }, epoch);
    const tree = epoch.schedule.treeFor(plan);
    return {
      epoch,
      member: overlay?.context.self,
      plan,
      tree,
      depth: overlay?.pacer.depth ?? 0,
      inFlight: overlay?.pacer.inFlight ?? 0,
      openRounds: overlay?.rounds.size ?? 0,
      suspects: overlay?.context.neighbours.suspected(tree, overlay.context.self) ?? [],
    };
  }

  on<Name extends keyof OverlayEvents>(
    name: Name,
    listener: (event: OverlayEvents[Name]) => void,
  ): () => void {
    return this.events.on(name, listener);
  }

  stop(): void {
    this.stopped = true;
    for (const { overlay } of this.installed) overlay?.stop();
  }

  private join(epoch: Epoch): EpochOverlay | undefined {
    const { committee } = epoch;
    const self = committee.indexOf(this.self);
    if (self === undefined) return undefined;
    return new EpochOverlay(this.init, epoch, self, this.events, {
      park: (sender, view, frame) =>
        this.parking.park(committee.peerOf(sender), { epoch: committee.epoch, view }, frame),
      opened: (view) =>
        this.replay((awaited) => awaited.epoch === committee.epoch && (awaited.view ?? 0) <= view),
      moved: (plan) => this.preferNeighbours(epoch, self, plan),
    });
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
    const latest = this.installed.at(-1)?.overlay?.context;
    const member = latest?.committee.indexOf(peer);
    if (member !== undefined && latest?.isBanned(member)) return latest.refuse(member, 'banned');
    const body = frameCodec.decode(frame);
    if (!body && member !== undefined) return latest?.ban(member, 'malformed');
    if (!body) return this.events.emit('refusal', { from: peer, reason: 'malformed' });
    if (body.direct) return this.events.emit('message', { from: peer, body: body.direct });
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
