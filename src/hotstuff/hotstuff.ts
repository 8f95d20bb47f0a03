import type { Committee } from '../committee/index.js';
import type { Delivery, DirectMessage } from '../overlay/index.js';
import { equalBytes, Listeners, NO_BYTES, present, Scope, TawaError } from '../runtime/index.js';
import type { Epoch } from '../topology/index.js';
import {
  Archive,
  endsEpoch,
  type Entry,
  Ledger,
  type LedgerInit,
  LOST_KEY,
  toCommitted,
} from './chain/index.js';
import type { HotStuffInit } from './init.js';
import { Replica } from './replica.js';
import { type CheckedSnapshot, loadState, Verifier } from './safety/index.js';
import { Outbox } from './transactions/index.js';
import type {
  CommittedBlock,
  HotStuff,
  HotStuffEvents,
  HotStuffStatus,
  LogProof,
  PendingApproval,
  Submission,
} from './types.js';

export async function startHotStuff(init: HotStuffInit): Promise<HotStuff> {
  if (init.genesis.committee.settings.signing !== 'tawa') {
    throw new TawaError(
      'invalid',
      'In this committee hosts sign the votes, so its members run only as sidecars.',
    );
  }
  const ledger = await Ledger.open(init);
  if (init.lostStore) await ledger.write([{ key: LOST_KEY, value: Uint8Array.of(1) }]);
  const log = new Log(init, ledger, await Outbox.open(init, ledger));
  await log.resume(false);
  return log;
}

/** The epoch that a store's log has reached. Refuses a store that began with another first epoch. */
export async function readLatestEpoch(init: LedgerInit): Promise<Epoch> {
  return (await Ledger.open(init)).era.epoch;
}

/** The log across epochs. Each epoch gets a fresh replica, built from the disk just as after a restart. */
class Log implements HotStuff {
  private readonly events = new Listeners<HotStuffEvents>();
  readonly on = this.events.on.bind(this.events);
  private readonly archive: Archive;
  private readonly subscriptions: (() => void)[];
  private current: Replica | undefined;
  private stopped = false;

  constructor(
    private readonly init: HotStuffInit,
    private readonly ledger: Ledger,
    private readonly outbox: Outbox,
  ) {
    const { overlay } = init;
    this.archive = new Archive(init.cryptography, ledger);
    this.subscriptions = [
      overlay.on('delivery', (delivery) => this.deliver(delivery)),
      overlay.on('message', (message) => this.receive(message)),
      overlay.on('view', ({ epoch, plan }) =>
        this.running(epoch)?.views.overlayMoved(plan.view, plan.leader),
      ),
      outbox.events.on('batches', () => this.running()?.submitted()),
    ];
  }

  async resume(isNewEpoch: boolean): Promise<void> {
    const { init, ledger, outbox, archive, events } = this;
    const verifier = new Verifier(init, ledger.eras);
    const stored = await loadState(verifier, ledger);
    if (init.planner) for (const { epoch } of ledger.eras.slice(-2)) await epoch.prepare(init.planner);
    if (this.stopped) return;
    // The epoch before stays admitted, so that its members can catch up and hand in their last batches.
    const installed = this.current?.verifier.committee.epoch ?? -1;
    for (const { epoch } of ledger.eras.slice(-2))
      if (epoch.committee.epoch > installed) init.overlay.install(epoch);
    const scope = new Scope(init.runtime);
    this.current = new Replica(init, scope, verifier, stored, {
      ledger,
      outbox,
      archive,
      onCommit: (entry) => scope.stopped || this.spawn(this.commit(verifier.committee, entry)),
      onSnapshot: (snapshot) => this.spawn(this.skipTo(snapshot)),
      onProposal: ({ height, hash }) => events.emit('proposal', { height, hash }),
      onView: (view) => events.emit('view', view),
    });
    this.current.start(stored.approved, isNewEpoch);
  }

  submit(transactions: readonly Uint8Array[], key?: string): Submission {
    return this.outbox.submit(transactions, key, () => {
      const { epoch } = this.ledger.era;
      if (this.stopped) throw new TawaError('unavailable', 'The member has stopped.');
      const member = epoch.committee.indexOf(this.init.overlay.self);
      if (member === undefined) {
        throw new TawaError(
          'precondition',
          `This node is not a member of epoch ${epoch.committee.epoch}; submit to one that is.`,
        );
      }
      if (!this.replica.voter.lost) return;
      if (epoch.committee.isBlocking([member])) {
        throw new TawaError(
          'precondition',
          'This member lost its store and cannot recover, since every quorum needs it. Run `tawa doctor`.',
        );
      }
      throw new TawaError('unavailable', 'This member is recovering from the loss of its store.');
    });
  }

  read(fromHeight: number, limit: number): Promise<CommittedBlock[]> {
    return this.archive.read(fromHeight, limit);
  }

  proof(height: number): Promise<LogProof> {
    return this.archive.proof(height);
  }

  async approve(next: Epoch): Promise<void> {
    const reached = this.ledger.eraOf(next.committee.epoch)?.epoch.hash ?? NO_BYTES;
    if (!equalBytes(reached, next.hash)) await this.replica.approvals.approve(next);
  }

  approvals(): PendingApproval[] {
    return this.replica.approvals.pending();
  }

  status(): HotStuffStatus {
    return { ...this.replica.status(), pendingBytes: this.outbox.weightBytes };
  }

  stop(): void {
    this.stopped = true;
    this.current?.stop();
    this.outbox.stop();
    for (const unsubscribe of this.subscriptions) unsubscribe();
  }

  private get replica(): Replica {
    return present(this.current, 'the replica');
  }

  private running(epoch?: number): Replica | undefined {
    const { current } = this;
    const isOfEpoch = epoch === undefined || epoch === current?.verifier.committee.epoch;
    return isOfEpoch && !current?.scope.stopped ? current : undefined;
  }

  private deliver(delivery: Delivery): void {
    this.running(delivery.round.epoch)?.deliver(delivery);
  }

  private receive({ from, body }: DirectMessage): void {
    const replica = this.running();
    replica?.scope.spawn(replica.receive(from, body));
  }

  private async commit(committee: Committee, entry: Entry): Promise<void> {
    const { ledger } = this;
    const voter = this.running()?.voter;
    const submitted = this.outbox.commit(entry.block, voter?.lost ? undefined : voter?.record.lock.height);
    await ledger.append(entry, submitted.changes);
    if (this.stopped) return;
    this.events.emit('commit', toCommitted(entry.block, committee));
    submitted.done();
    if (endsEpoch(entry.block)) {
      this.replica.stop();
      this.init.runtime.logger.info(
        { epoch: committee.epoch + 1, height: entry.block.height },
        'a new epoch begins',
      );
      await this.resume(true);
    }
    await ledger.tidy();
  }

  private async skipTo({ snapshot, heads }: CheckedSnapshot): Promise<void> {
    this.replica.stop();
    await this.ledger.restore(snapshot, heads);
    await this.outbox.dropSkipped();
    this.init.runtime.logger.warn(
      { firstHeight: this.ledger.state.firstHeight },
      'skipped pruned blocks: the log has a gap',
    );
    await this.resume(false);
  }

  private spawn(work: Promise<void>): void {
    work.catch((error: unknown) => this.stopped || this.init.runtime.fail(error));
  }
}
