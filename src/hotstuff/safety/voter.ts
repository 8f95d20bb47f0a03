import { type Encoded, type Round, voteMessage } from '../../crypto/index.js';
import { type Lifetime, NO_BYTES, TawaError } from '../../runtime/index.js';
import {
  idOf,
  isSameBlock,
  keyOf,
  type Ledger,
  LOST_KEY,
  type NewView,
  roundOf,
  safetyCodec,
  type SafetyRecord,
  type Timeouts,
} from '../chain/index.js';
import type { BlockId } from '../types.js';
import type { BlockTree, Node } from './block-tree.js';
import type { Checked } from './checked.js';
import type { Verifier } from './verifier.js';

export interface StoredVoter {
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
    private readonly verifier: Verifier,
    private readonly tree: BlockTree,
    stored: StoredVoter,
    private readonly ledger: Pick<Ledger, 'write'>,
    private readonly lifetime: Lifetime,
    /** Signs a vote and sends it on its way. */
    private readonly cast: (round: Round, digest: Uint8Array) => Promise<void>,
  ) {
    this.record = stored.record;
    this.lost = stored.lost;
    this.lastVoteCommitted = stored.lastVoteCommitted;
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
    const { verifier, tree, record } = this;
    if (this.lost || !node.parent) return;
    const block = idOf(node);
    const candidate = {
      block,
      justified: tree.justifiedBy(node),
      extendsLastVote: this.extendsLastVote(node.parent),
    };
    if (!verifier.rules.mayVote(record, candidate)) return;
    this.lastVoteCommitted = false;
    await this.save({ lastVote: block, lock: verifier.rules.lockAfter(record.lock, tree.trail(node)) });
    try {
      if (!this.lifetime.stopped) await this.cast(roundOf(verifier.committee.epoch, block), block.hash);
    } catch (error) {
      // The round may have ended while the disk was busy.
      if (!(error instanceof TawaError) || error.code === 'storage') throw error;
    }
  }

  /** The view rises only on a quorum's word, in these three ways. Each returns whether it did. */
  followCertificate(): boolean {
    return this.enter(this.tree.certified.view);
  }

  /** It keeps the proof of the present view, to show it to others after a restart too. */
  followTimeouts(timeouts: Checked<Encoded<Timeouts>>): boolean {
    const hasEntered = this.enter(timeouts.view + 1);
    if (timeouts.view + 1 === this.record.view) this.lifetime.spawn(this.save({ timeouts }));
    return hasEntered;
  }

  /** A block of the next view follows the end of a term, on a certificate from that term or from its own view. */
  followHandover(node: Node): boolean {
    if (node.view <= this.record.view || !this.tree.hasReached(node, node.view - 1)) return false;
    for (const { view, header } of this.tree.ancestry(node))
      if (view < node.view) return header.endsTerm && view === node.view - 1 && this.enter(node.view);
    return false;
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
    return this.verifier.cryptography.sign(this.verifier.statement('timeout', view));
  }

  /** Signs the last vote again, for a new leader. */
  async repeatLastVote(): Promise<Pick<NewView, 'lastVote' | 'signature'>> {
    const { committee, cryptography } = this.verifier;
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
    await this.ledger.write([{ key: LOST_KEY }]);
    this.lost = false;
  }

  /** A vote saves the view anyway, so this needs no write of its own. */
  private enter(view: number): boolean {
    if (view <= this.record.view) return false;
    this.record = { ...this.record, view, complained: false };
    return true;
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
    if (this.lifetime.stopped) return (this.saved = new Promise(() => undefined));
    this.record = { ...this.record, ...change };
    const key = keyOf('safety', this.verifier.committee.epoch);
    return (this.saved = this.ledger.write([{ key, value: safetyCodec.encode(this.record) }]));
  }
}
