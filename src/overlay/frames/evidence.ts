import type { Committee } from '../../committee/index.js';
import {
  type Certificate,
  claimOf,
  type Cryptography,
  decodeSigners,
  encodeSigners,
} from '../../crypto/index.js';
import { equalBytes, HASH_BYTES, TawaError } from '../../runtime/index.js';
import type { Evidence } from '../types.js';
import { verifyHeader } from './header.js';
import {
  evidenceCodec,
  type EvidenceMessage,
  type Header,
  headerCodec,
  type SignedHeader,
} from './messages.js';

type Verifier = Pick<Cryptography, 'verify' | 'verifyNode'>;

export function headerEvidence(epoch: number, header: Header, rivals: readonly SignedHeader[]): Evidence {
  return {
    kind: 'headers',
    round: { epoch, view: header.view, sequence: header.sequence, phase: 0 },
    culprits: [header.origin],
    bytes: evidenceCodec.encode({ epoch, headers: rivals, votes: [] }),
  };
}

/** The culprits are the signers of both, if there are any. */
export function voteEvidence(first: Certificate, second: Certificate): Evidence {
  const { round } = first;
  return {
    kind: 'votes',
    round,
    culprits: first.signers.members.filter((member) => second.signers.has(member)),
    bytes: evidenceCodec.encode({
      epoch: round.epoch,
      headers: [],
      votes: [first, second].map(encodeSigners),
    }),
  };
}

/** Returns what the bytes prove, or throws a `TawaError` that says why they prove nothing. */
export async function verifyEvidence(
  cryptography: Verifier,
  committee: Committee,
  bytes: Uint8Array,
): Promise<Evidence> {
  const message = evidenceCodec.decode(bytes) ?? refuse('it is malformed');
  if (message.epoch !== committee.epoch)
    refuse(`it is of epoch ${message.epoch}, and the committee of epoch ${committee.epoch}`);
  if (message.headers.length + message.votes.length !== 2) refuse('it does not hold two statements');
  return message.headers.length > 0
    ? verifyHeaders(cryptography, committee, message)
    : verifyVotes(cryptography, committee, message);
}

function verifyHeaders(cryptography: Verifier, committee: Committee, { headers }: EvidenceMessage): Evidence {
  const [first, second] = headers.map((signed) => {
    const header = headerCodec.decode(signed.header);
    const valid = header && verifyHeader(cryptography, committee, header, signed);
    return valid ? { ...header, bytes: signed.header } : refuse('a header is not signed by its origin');
  });
  if (!first || !second || equalBytes(first.bytes, second.bytes))
    refuse('it does not hold two different headers');
  if (first.origin !== second.origin || first.view !== second.view || first.sequence !== second.sequence) {
    refuse('the headers are not of one origin and round');
  }
  return headerEvidence(committee.epoch, first, headers);
}

async function verifyVotes(
  cryptography: Verifier,
  committee: Committee,
  { votes }: EvidenceMessage,
): Promise<Evidence> {
  if (committee.settings.signing === 'host') refuse('votes that hosts sign name no round');
  const [first, second] = votes.map((vote) => decodeSigners<Certificate>(vote, committee));
  if (first?.digest.length !== HASH_BYTES || second?.digest.length !== HASH_BYTES)
    refuse('a vote is malformed');
  const fields = ['epoch', 'view', 'sequence', 'phase'] as const;
  if (
    first.round.epoch !== committee.epoch ||
    fields.some((field) => first.round[field] !== second.round[field])
  ) {
    refuse('the votes are not of one round');
  }
  const evidence = voteEvidence(first, second);
  if (equalBytes(first.digest, second.digest) || evidence.culprits.length === 0)
    refuse('nobody signed two digests');
  const signed = await cryptography.verify(committee, [
    claimOf(committee, first),
    claimOf(committee, second),
  ]);
  return signed ? evidence : refuse('a signature is wrong');
}

function refuse(cause: string): never {
  throw new TawaError('precondition', `The evidence proves nothing: ${cause}.`);
}
