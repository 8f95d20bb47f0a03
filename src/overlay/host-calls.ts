/** Checks the arguments of a host's calls, and names what is wrong with them. */
import type { Committee } from '../committee/index.js';
import { type Round, SIGNATURE_BYTES } from '../crypto/index.js';
import { HASH_BYTES, NO_BYTES, TawaError } from '../runtime/index.js';
import type { Epoch, ViewPlan } from '../topology/index.js';
import { MAX_INTEGER } from '../wire/index.js';
import { LIMITS } from './frames/index.js';
import type { Collection, Proposal, ViewChange } from './types.js';

function checkRange(name: string, value: number, bound = MAX_INTEGER): void {
  if (!Number.isInteger(value) || value < 0 || value >= bound) {
    throw new TawaError(
      'invalid',
      `The ${name} must be a whole number from 0 to ${bound - 1}, not ${value}.`,
    );
  }
}

export function checkSize(name: string, bytes: Uint8Array, limitBytes: number): void {
  if (bytes.length > limitBytes) {
    throw new TawaError('invalid', `The ${name} has ${bytes.length} bytes; the limit is ${limitBytes}.`);
  }
}

export function checkRound({ view, sequence, phase }: Round): void {
  checkRange('view', view);
  checkRange('sequence', sequence);
  checkRange('phase', phase, LIMITS.phases);
}

export function checkProposal(proposal: Proposal, committee: Committee): void {
  checkRound({ ...proposal, phase: 0 });
  checkSize('payload', proposal.payload, LIMITS.payloadBytes);
  checkCollection(proposal, committee);
  if (proposal.unvoted && proposal.collector !== undefined)
    throw new TawaError('invalid', 'A payload that wants no votes has no collector.');
}

export function checkCollection({ collector }: Collection, committee: Committee): void {
  if (collector !== undefined) checkRange('collector', collector, committee.size);
}

export function checkVote(digest: Uint8Array, signature: Uint8Array | undefined, committee: Committee): void {
  if (digest.length !== HASH_BYTES)
    throw new TawaError('invalid', `A digest has 32 bytes, not ${digest.length}.`);
  if (committee.settings.signing === 'tawa') {
    if (signature)
      throw new TawaError('invalid', 'In this committee Tawa signs the votes: pass no signature.');
  } else if (signature?.length !== SIGNATURE_BYTES) {
    throw new TawaError('invalid', 'In this committee hosts sign the votes: pass a 96-byte BLS signature.');
  }
}

export function planOf(change: Omit<ViewChange, 'epoch'>, { committee, schedule }: Epoch): ViewPlan {
  const { view, seed = NO_BYTES, star = false } = change;
  checkRange('view', view);
  const leader = change.leader ?? schedule.leaderOf(view);
  const demoted = [...new Set(change.demoted)].sort((left, right) => left - right);
  checkRange('leader', leader, committee.size);
  for (const member of demoted) checkRange('demoted member', member, committee.size);
  checkSize('seed', seed, LIMITS.seedBytes);
  return { view, leader, seed, demoted, star };
}
