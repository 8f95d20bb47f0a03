import type { Committee } from '../committee/index.js';
import { NO_BYTES, sha256, uint64s } from '../runtime/index.js';

/** The epoch picks the committee and the view its leader; a view has many sequences, each with phases. */
export interface Round {
  readonly epoch: number;
  readonly view: number;
  readonly sequence: number;
  readonly phase: number;
}

export type Purpose = 'vote' | 'header' | 'timeout' | 'beacon' | 'batch' | 'epoch' | 'handover' | 'outcome';

/**
 * The 32 bytes behind every signature that Tawa makes: the SHA-256 of `tawa/1/PURPOSE`, a zero byte, the
 * chain's identity, the round as four big-endian 64-bit integers, and the digest.
 */
export function statement(
  purpose: Purpose,
  chainId: Uint8Array,
  round: Round,
  digest = NO_BYTES,
): Uint8Array {
  const { epoch, view, sequence, phase } = round;
  return sha256(`tawa/1/${purpose}\0`, chainId, uint64s(epoch, view, sequence, phase), digest);
}

/** What a vote for `digest` signs. Where hosts keep their keys, that is the digest alone. */
export function voteMessage(committee: Committee, round: Round, digest: Uint8Array): Uint8Array {
  return committee.settings.signing === 'host' ? digest : statement('vote', committee.chainId, round, digest);
}
