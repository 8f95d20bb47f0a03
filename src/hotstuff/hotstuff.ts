import type { Delivery, DirectMessage } from '../overlay/index.js';
import { equalBytes, Listeners, NO_BYTES, present, TawaError } from '../runtime/index.js';
import type { Epoch } from '../topology/index.js';
import { Archive } from './archive.js';
import { endsEpoch, toCommitted } from './block.js';
import { Context } from './context.js';
import { type Entry, Ledger } from './ledger.js';

import { Outbox } from './outbox.js';
import { LOST_KEY } from './records.js';
import { remember } from './remember.js';
import { Replica } from './replica.js';
import type { CheckedSnapshot } from './snapshot.js';
import type {
  CommittedBlock,
  HotStuff,
  HotStuffEvents,
  HotStuffInit,
  HotStuffStatus,
  LogProof,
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

/** The log across epochs. Each epoch gets a fresh replica, built from the disk just as after a restart. */
class Log implements HotStuff {
  private readonly events = new Listeners<HotStuffEvents>();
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
    this.archive = new Archive(init, ledger);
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
    const memory = await remember(init, ledger);
    if (this.stopped) return;
    // The epoch before stays admitted, so that its members can catch up and hand in their last batches.
    const installed = this.current?.context.committee.epoch ?? -1;
    for (const { epoch } of ledger.eras.slice(-2))
      if (epoch.committee.epoch > installed) init.overlay.install(epoch);
    const context = new Context(init, ledger);
    this.current = new Replica(context, memory, {
      outbox,
      archive,
      onCommit: (entry) => this.spawn(this.commit(context, entry)),
      onSnapshot: (snapshot) => this.spawn(this.skipTo(context, snapshot)),
      onProposal: ({ height, hash }) => events.emit('proposal', { height, hash }),
      onView: (view) => events.emit('view', view),
    });
    this.current.start(memory.approved, isNewEpoch);
  }

  submit(transactions: readonly Uint8Array[], key?: string): Submission {
    return this.outbox.submit(transactions, key, () => {
      const { epoch } = this.ledger.era;
      if (this.stopped) throw new TawaError('unavailable', 'The member has stopped.');
      if (epoch.committee.indexOf(this.init.overlay.self) === undefined) {
        throw new TawaError(
          'precondition',
          `This node is not a member of epoch ${epoch.committee.epoch}; submit to one that is.`,
        );
      }
      if (this.replica.voter.lost)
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

  status(): HotStuffStatus {
    return { ...this.replica.status(), pendingBytes: this.outbox.weightBytes };
  }

  on<Name extends keyof HotStuffEvents>(
    name: Name,
    listener: (event: HotStuffEvents[Name]) => void,
  ): () => void {
    return this.events.on(name, listener);
  }

  stop(): void {
    this.stopped = true;
    this.current?.context.stop();
    this.outbox.stop();
    for (const unsubscribe of this.subscriptions) unsubscribe();
  }

  private get replica(): Replica {
    return present(this.current, 'the replica');
  }

  private running(epoch?: number): Replica | undefined {
    const context = this.current?.context;
    return context && !context.stopped && context.committee.epoch === (epoch ?? context.committee.epoch)
      ? this.current
      : undefined;
  }

  private deliver(delivery: Delivery): void {
    this.running(delivery.round.epoch)?.deliver(delivery);
  }

  private receive({ from, body }: DirectMessage): void {
    const replica = this.running();
    replica?.context.spawn(replica.receive(from, body));
  }

  private async commit(context: Context, entry: Entry): Promise<void> {
    const { ledger } = this;
    if (context.stopped) return;
    const submitted = this.outbox.commit(entry.block);
    await ledger.append(entry, submitted.changes);
    if (this.stopped) return;
    this.events.emit('commit', toCommitted(entry.block, context.committee));
    submitted.done();
    if (endsEpoch(entry.block)) {
      context.stop();
      this.init.runtime.logger.info(
        { epoch: context.committee.epoch + 1, height: entry.block.height },
        'a new epoch begins',
      );
      await this.resume(true);
    }
    await ledger.tidy();
  }

  private async skipTo(context: Context, { snapshot, heads }: CheckedSnapshot): Promise<void> {
    context.stop();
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
