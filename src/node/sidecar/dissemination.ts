import { checkProposal } from '../../overlay/host-calls.js';
import { LIMITS, type Overlay } from '../../overlay/index.js';
import { sha256, TawaError } from '../../runtime/index.js';
import type { Proposal } from '../api.js';
import { checkRound } from '../checks.js';
import { sortable } from '../records.js';
import { orAbort } from '../waiting.js';
import type { SignOnce } from './sign-once.js';

/** How many recent calls can be repeated. */
const KEPT_ATTEMPTS = 1024;

/**
 * The leader's payloads, behind the sign-once record. Even the same payload gets another header when it is sent
 * again, and two headers are evidence against their signer. So a repeated call only follows the first.
 */
export class Dissemination {
  private readonly attempts = new Map<string, Promise<void>>();
  private waiting = 0;

  constructor(
    private readonly overlay: Overlay,
    private readonly record: SignOnce,
  ) {}

  async disseminate(proposal: Proposal, signal: AbortSignal | undefined): Promise<void> {
    const round = checkRound({ ...proposal, phase: 0 });
    const { epoch, plan, member } = this.overlay.status(round.epoch);
    checkProposal(proposal, epoch.committee);
    if (round.view > plan.view)
      throw new TawaError('precondition', `view ${round.view} has not been entered`);
    if (round.view === plan.view && plan.leader !== member) {
      throw new TawaError('precondition', `member ${plan.leader} leads view ${plan.view}, not this member`);
    }
    // Waiting comes first, so that a call that gives up leaves its sequence free for another payload.
    if (!this.record.has('payload', round)) await this.waitForRoom(round.epoch, signal);

    const name = sortable(round.epoch, round.view, round.sequence);
    const first = this.attempts.get(name);
    const forgotten = !first && this.record.has('payload', round);
    const claimed = this.record.claim('payload', round, sha256(`${proposal.collector}\0`, proposal.payload));
    if (forgotten) {
      await claimed;
      throw new TawaError(
        'precondition',
        `sequence ${round.sequence} of view ${round.view} may have been sent before, and is never sent twice; go on with the next`,
      );
    }
    const send = (): Promise<void> => this.overlay.disseminate(proposal);
    // The overlay signs nothing in a call that it rejects.
    if (first)
      return orAbort(
        claimed.then(() => this.remember(name, (this.attempts.get(name) ?? first).catch(send))),
        signal,
      );
    return orAbort(this.remember(name, claimed.then(send)), signal);
  }

  private async waitForRoom(epoch: number, signal: AbortSignal | undefined): Promise<void> {
    if (this.waiting >= LIMITS.waitingProposals) {
      throw new TawaError('exhausted', `${this.waiting} payloads are already waiting for the pipeline`);
    }
    this.waiting++;
    try {
      await this.overlay.ready(epoch, signal);
    } finally {
      this.waiting--;
    }
  }

  private remember(name: string, attempt: Promise<void>): Promise<void> {
    this.attempts.set(name, attempt);
    for (const oldest of this.attempts.keys()) {
      if (this.attempts.size <= KEPT_ATTEMPTS) break;
      this.attempts.delete(oldest);
    }
    return attempt;
  }
}
