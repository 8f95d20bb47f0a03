import { type Encoded, voteMessage } from '../crypto/index.js';
import { NO_BYTES, TawaError } from '../runtime/index.js';
import { idOf, isSameBlock, roundOf } from './block.js';
import type { BlockTree, Node } from './block-tree.js';
import type { Context } from './context.js';
import type { NewView, Timeouts } from './messages.js';
import { keyOf, LOST_KEY, type SafetyRecord, safetyCodec } from './records.js';
import type { BlockId } from './types.js';

export interface VoterMemory {
  readonly record: SafetyRecord;
  /** Whether the last vote was for a block that is now in the log. */
  readonly lastVoteCommitted: boolean;
  /** The member once had a safety record that is gone. */
  readonly lost: boolean;
}

/** Keeps the safety record, and lets no signature out before the record that accounts for it is on disk. */
export class Voter {
  record: SafetyRecord;
  lost: boolean;
  private lastVoteCommitted: boolean;
  private saved: Promise<void> = Promise.resolve();

  constructor(
    private readonly context: Context,
    private readonly tree: BlockTree,
    memory: VoterMemory,
  ) {
    this.record = memory.record;
    this.lost = memory.lost;
    this.lastVoteCommitted = memory.lastVoteCommitted;
    tree.events.on('committed', ({ block }) => {
      this.lastVoteCommitted ||=
        this.record.lastVote !== undefined && isSameBlock(block, this.record.lastVote);
    });
  }

  /** The log has passed this member's last vote by, so it cannot vote again in this view. */
  get barred(): boolean {
    const { lastVote, view } = this.record;
    return lastVote?.view === view && lastVote.height <= this.tree.root.height && !this.lastVoteCommitted;
  }

  /** Votes for the block if the rules allow it. */
  async consider(node: Node): Promise<void> {
    const { context, tree, record } = this;
    if (this.lost || !node.parent) return;
    const block = idOf(node);
    const candidate = {
      block,
      justified: tree.justifiedBy(node),
      extendsLastVote: this.extendsLastVote(node.parent),
    };
    if (!context.rules.mayVote(record, candidate)) return;
    this.lastVoteCommitted = false;
    await this.save({ lastVote: block, lock: context.rules.lockAfter(record.lock, tree.trail(node)) });
    try {
      if (!context.stopped) await context.overlay.vote(roundOf(context.committee.epoch, block), block.hash);
    } catch (error) {
      // The round may have ended while the disk was busy.
      if (!(error instanceof TawaError) || error.code === 'storage') throw error;
    }
  }

  /** The view only rises. A vote saves it anyway, so a handover needs no write of its own. */
  enter(view: number, timeouts: Encoded<Timeouts> | undefined): void {
    if (view <= this.record.view) return;
    this.record = { ...this.record, view, complained: false };
    if (timeouts) this.noteTimeouts(timeouts);
  }

  /** Keeps the proof of the present view, to show it to others after a restart too. */
  noteTimeouts(timeouts: Encoded<Timeouts>): void {
    this.context.spawn(this.save({ timeouts }));
  }

  /** Resolves to true once: a leader that restarts has forgotten what it proposed, and must not start over. */
  async claimTerm(view: number): Promise<boolean> {
    if (this.lost || view < this.record.leadsFrom) return false;
    await this.save({ leadsFrom: view + 1 });
    return true;
  }

  async signComplaint(view: number): Promise<Uint8Array> {
    if (view === this.record.view && !this.record.complained) await this.save({ complained: true });
    await this.saved;
    return this.context.cryptography.sign(this.context.statement('timeout', view));
  }

  /** Signs the last vote again, for a new leader. */
  async repeatLastVote(): Promise<Pick<NewView, 'lastVote' | 'signature'>> {
    const { committee, cryptography } = this.context;
    const { lastVote } = this.record;
    if (!lastVote) return { signature: NO_BYTES };
    await this.saved;
    return {
      lastVote,
      signature: await cryptography.sign(
        voteMessage(committee, roundOf(committee.epoch, lastVote), lastVote.hash),
      ),
    };
  }

  /** Takes up voting again, locked on a certified block of a view later than any that it can have voted in. */
  async recover(lock: BlockId): Promise<void> {
    await this.save({ lock });
    await this.context.ledger.write([{ key: LOST_KEY }]);
    this.lost = false;
  }

  private extendsLastVote(parent: Node): boolean {
    const { lastVote } = this.record;
    if (!lastVote) return false;
    return lastVote.height <= this.tree.root.height
      ? this.lastVoteCommitted
      : this.tree.find(parent, lastVote) !== undefined;
  }

  private save(change: Partial<SafetyRecord>): Promise<void> {
    // Its successor may be using the same record by now.
    if (this.context.stopped) return (this.saved = new Promise(() => undefined));
    this.record = { ...this.record, ...change };
    const key = keyOf('safety', this.context.committee.epoch);
    return (this.saved = this.context.ledger.write([{ key, value: safetyCodec.encode(this.record) }]));
  }
}
