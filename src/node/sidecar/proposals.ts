import { checkProposal } from '../../overlay/host-calls.js';
import { type HeaderChoices, LIMITS, type Overlay } from '../../overlay/index.js';
import { sha256, TawaError, toHex } from '../../runtime/index.js';
import type { ViewPlan } from '../../topology/index.js';
import { checkRound, decodeJson, orAbort, type Proposal, sortable } from '../api/index.js';
import type { SignOnce } from './sign-once.js';

/** How many recent calls can be repeated. */
const KEPT_ATTEMPTS = 1024;

/**
 * The leader's payloads, behind the sign-once record. Two headers for one sequence are evidence against their signer,
 * so all that a header says is on record before it is signed, and a payload that is sent again has the same one.
 */
export class Proposals {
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
    const isNew = !this.record.has('payload', round);
    const choices = isNew
      ? encodeChoices(this.overlay.headerChoices(round.epoch, round.view), round.view)
      : this.record.get('header', round);
    const { collector, unvoted, payload } = proposal;
    const claimed = Promise.all([
      this.record.claim('payload', round, sha256(`${unvoted ? 'nobody' : collector}\0`, payload)),
      isNew && choices && this.record.claim('header', round, choices),
    ]);
    if (!choices) {
      // Release 0.1.0 kept no header on record.
      await claimed;
      throw new TawaError(
        'precondition',
        `sequence ${round.sequence} of view ${round.view} may have been sent before, and is never sent twice; go on with the next`,
      );
    }
    const { epoch: number, view, sequence } = round;
    const repeating = decodeChoices(choices);
    const send = (): Promise<void> =>
      this.overlay.disseminate({ epoch: number, view, sequence, payload, collector, unvoted, repeating });
    // The overlay signs nothing in a call that it rejects.
    if (first)
      return orAbort(
        claimed.then(() => this.keep(name, (this.attempts.get(name) ?? first).catch(send))),
        signal,
      );
    return orAbort(this.keep(name, claimed.then(send)), signal);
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

  private keep(name: string, attempt: Promise<void>): Promise<void> {
    this.attempts.set(name, attempt);
    for (const oldest of this.attempts.keys()) {
      if (this.attempts.size <= KEPT_ATTEMPTS) break;
      this.attempts.delete(oldest);
    }
    return attempt;
  }
}

function encodeChoices(choices: HeaderChoices | undefined, view: number): Uint8Array {
  if (!choices) throw new TawaError('precondition', `view ${view} is not open at this member`);
  return Buffer.from(
    JSON.stringify({ ...choices, plan: { ...choices.plan, seed: toHex(choices.plan.seed) } }),
  );
}

function decodeChoices(bytes: Uint8Array): HeaderChoices {
  const { plan, depth } = decodeJson<{ plan: Omit<ViewPlan, 'seed'> & { seed: string }; depth: number }>(
    'of a header',
    bytes,
  );
  return { plan: { ...plan, seed: Buffer.from(plan.seed, 'hex') }, depth };
}
