import { checkPossession } from '../../crypto/native.js';
import { checkCollection, checkRound as checkPhase, checkSize, checkVote } from '../../overlay/host-calls.js';
import { type Collection, LIMITS, type Overlay } from '../../overlay/index.js';
import { equalBytes, HASH_BYTES, present, type Storage, TawaError } from '../../runtime/index.js';
import type { Epoch, Planner } from '../../topology/index.js';
import type * as api from '../api/index.js';
import {
  checkBytes,
  checkRound,
  checkThreshold,
  checkWhole,
  GOALS,
  epochFromFiles,
  type InstalledEpochs,
  optional,
  orAbort,
  readCertificate,
  showCertificate,
  showEpoch,
  showTally,
  showTree,
  THRESHOLDS,
} from '../api/index.js';
import { HostPresence } from './host-presence.js';
import { Proposals } from './proposals.js';
import { type AnyEvent, EventBuffer } from './event-buffer.js';
import { SignOnce } from './sign-once.js';
import { StoredPlace } from './stored-place.js';

/** Larger direct messages take the payload lane, so that votes never wait behind them. */
const SMALL_MESSAGE_BYTES = 64 << 10;

export interface SidecarInit {
  /** With no epoch installed. */
  readonly overlay: Overlay;
  readonly epochs: InstalledEpochs;
  readonly storage: Storage;
  readonly planner: Planner;
  /** The epoch of the home's committee file. */
  readonly configured: Epoch;
  /** Given if the store was lost. Called once it is safe to sign again. */
  readonly onRecovered?: () => Promise<void>;
}

/** The overlay as hosts see it: with a durable sign-once record, stored epochs and views, and a buffer. */
export class Sidecar implements api.OverlayApi {
  readonly host = new HostPresence();
  private readonly overlay: Overlay;
  private readonly epochs: InstalledEpochs;
  private readonly planner: Planner;
  private readonly events: EventBuffer;
  private readonly proposals: Proposals;
  private onRecovered: SidecarInit['onRecovered'];
  /** Only once the host has shown that it reads them, so that they displace nothing of one that does not. */
  private keepsOutcomes = false;
  private installing: Promise<unknown> = Promise.resolve();

  private constructor(
    init: SidecarInit,
    private readonly record: SignOnce,
    private readonly place: StoredPlace,
  ) {
    this.overlay = init.overlay;
    this.epochs = init.epochs;
    this.planner = init.planner;
    this.events = new EventBuffer(init.overlay.budget);
    this.onRecovered = init.onRecovered;
    this.proposals = new Proposals(init.overlay, record);
  }

  static async open(init: SidecarInit): Promise<Sidecar> {
    const place = new StoredPlace(init.storage);
    const sidecar = new Sidecar(init, await SignOnce.open(init.storage), place);
    const stored = await place.read(init.configured);
    for (const { epoch } of stored) await epoch.prepare(init.planner);
    for (const { epoch, view } of stored) {
      init.overlay.install(epoch);
      if (view) init.overlay.enterView(view);
    }
    sidecar.forwardEvents();
    return sidecar;
  }

  /** The store was lost, and the member has not yet left the views in which it may have signed. */
  get recovering(): boolean {
    const { epoch, plan } = this.overlay.status();
    return this.onRecovered !== undefined || this.record.forbidsView(epoch.committee.epoch, plan.view);
  }

  async disseminate(proposal: api.Proposal, options?: api.CallOptions): Promise<void> {
    this.host.called();
    this.requireRecord();
    await this.proposals.disseminate(proposal, options?.signal);
  }

  subscribe(options?: api.SubscribeOptions): AsyncIterable<api.OverlayEvent> {
    const events = this.host.during(this.events.read(options));
    return (async function* () {
      for await (const event of events)
        if (event.kind !== 'certificate' && event.kind !== 'split') yield event;
    })();
  }

  subscribeWithOutcomes(options?: api.SubscribeOptions): AsyncIterable<AnyEvent> {
    this.keepsOutcomes = true;
    return this.host.during(this.events.read(options));
  }

  async vote(given: api.Round, givenDigest: Uint8Array, options: api.VoteOptions = {}): Promise<void> {
    this.host.called();
    const { signature, signal } = options;
    const collection = this.collectionOf(options);
    const round = checkRound(given);
    const digest = checkBytes(givenDigest, 'the digest', HASH_BYTES);
    const { epoch, member, plan } = this.overlay.status(round.epoch);
    checkPhase(round);
    checkVote(digest, signature, epoch.committee);
    checkCollection(collection, epoch.committee);
    if (member === undefined)
      throw new TawaError('precondition', `this node is not a member of epoch ${round.epoch}`);
    if (round.view > plan.view)
      throw new TawaError('precondition', `view ${round.view} has not been entered`);
    this.requireRecord();
    const voted = this.record
      .claim('vote', round, digest)
      .then(() => this.overlay.vote(round, digest, signature, collection));
    await orAbort(voted, signal);
  }

  aggregate(round: api.Round, options: api.CollectionOptions = {}): api.Aggregation {
    this.host.called();
    const begun = (async () => ({
      ...this.overlay.aggregate(checkRound(round), this.collectionOf(options)),
      committee: this.epochs.get(round.epoch).committee,
    }))();
    const follow = (stage: 'quorum' | 'closing'): Promise<api.Certificate> => {
      const shown = begun.then(async (aggregation) =>
        showCertificate(await aggregation[stage], aggregation.committee),
      );
      return optional(orAbort(shown, options.signal));
    };
    return { quorum: follow('quorum'), closing: follow('closing') };
  }

  async count(given: api.Round, options: api.CountOptions = {}): Promise<api.Tally> {
    this.host.called();
    const round = checkRound(given);
    const goal = checkThreshold(options.until, GOALS);
    const { committee } = this.overlay.status(round.epoch).epoch;
    if (typeof goal === 'bigint' && goal > committee.totalWeight)
      throw new TawaError(
        'invalid',
        `the whole committee has a weight of ${committee.totalWeight}, not ${goal}`,
      );
    const sums = await orAbort(this.overlay.count(round, goal, this.collectionOf(options)), options.signal);
    return showTally(round, sums, committee);
  }

  async verify(given: api.Certificate, options?: api.VerifyOptions): Promise<boolean> {
    const threshold = checkThreshold(options?.threshold, THRESHOLDS);
    const certificate = readCertificate(given);
    return certificate !== undefined && this.overlay.verify([certificate], threshold);
  }

  async send({ epoch, members, body }: api.DirectMessage): Promise<number[]> {
    this.host.called();
    const status = this.overlay.status(checkWhole(epoch, 'the epoch'));
    const { committee } = status.epoch;
    checkSize('message', body, LIMITS.payloadBytes);
    const addressed = members
      ? [...new Set(members)].map((member) => checkWhole(member, 'a member', committee.size - 1))
      : [...committee.members.keys()].filter((member) => member !== status.member);
    const lane = body.length > SMALL_MESSAGE_BYTES ? 'payload' : 'control';
    return addressed.filter((member) => !this.overlay.send(committee.peerOf(member), body, lane));
  }

  async enterView(change: api.ViewChange): Promise<api.Tree> {
    this.host.called();
    this.overlay.enterView(change);
    const tree = showTree(this.overlay, change.epoch);
    const recovered = change.epoch === this.epochs.get().committee.epoch ? this.onRecovered : undefined;
    if (recovered) this.onRecovered = undefined;
    await Promise.all([
      recovered && this.record.forbidThrough(tree.epoch, tree.view).then(recovered),
      change.view === tree.view && this.place.saveView({ ...change, leader: tree.leader }),
    ]);
    return tree;
  }

  installEpoch(files: api.EpochFiles): Promise<api.Epoch> {
    const installed = this.installing.then(() => this.install(epochFromFiles(files)));
    this.installing = installed.catch(() => {});
    return installed;
  }

  close(): void {
    this.events.close();
  }

  private async install(next: Epoch): Promise<api.Epoch> {
    if (!this.epochs.all().some(({ hash }) => equalBytes(hash, next.hash))) {
      await checkPossession(next.committee);
      await next.prepare(this.planner);
      this.overlay.install(next);
      await this.place.saveEpochs(this.epochs.all());
    }
    return showEpoch(next);
  }

  private collectionOf({ collector, share }: api.CollectionOptions): Collection {
    this.keepsOutcomes ||= share === true;
    return { collector, share };
  }

  private requireRecord(): void {
    if (!this.onRecovered) return;
    throw new TawaError(
      'precondition',
      'this member lost its store, so it signs only in views after the one that its host next enters',
    );
  }

  private forwardEvents(): void {
    const { overlay, events } = this;
    overlay.on('delivery', ({ round, origin, payload, plan }) => {
      events.add({ kind: 'delivery', round, origin, payload, collector: plan.leader });
    });
    overlay.on('view', ({ epoch, plan: { view, leader } }) =>
      events.add({ kind: 'view', epoch, view, leader }),
    );
    overlay.on('outcome', ({ round, isCertified, sums }) => {
      if (!this.keepsOutcomes) return;
      const tally = showTally(round, sums, this.epochs.get(round.epoch).committee);
      if (isCertified) events.add({ kind: 'certificate', certificate: present(tally.votes[0]).certificate });
      else events.add({ kind: 'split', ...tally });
    });
    overlay.on('message', ({ from, body }) => {
      for (const { committee } of this.epochs.all()) {
        const sender = committee.indexOf(from);
        if (sender === undefined) continue;
        const senderNodeKey = committee.member(sender).nodeKey;
        return events.add({ kind: 'message', epoch: committee.epoch, sender, senderNodeKey, body });
      }
    });
  }
}
