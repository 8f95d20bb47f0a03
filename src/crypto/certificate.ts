import {
  type Committee,
  type EncodedSigners,
  reaches,
  SignerSet,
  type Threshold,
} from '../committee/index.js';
import { HASH_BYTES } from '../runtime/index.js';
import { type Claim, type Cryptography, SIGNATURE_BYTES } from './cryptography.js';
import { type Round, voteMessage } from './statements.js';

/** A sum of signatures on one message. */
export interface Aggregate {
  readonly signers: SignerSet;
  readonly signature: Uint8Array;
}

/** Votes for one digest in one round. Two for the same round and digest mean the same, whoever signed. */
export interface Certificate extends Aggregate {
  readonly round: Round;
  readonly digest: Uint8Array;
}

/** A value with its signers as they travel. */
export type Encoded<Value extends Aggregate> = Omit<Value, 'signers'> & { readonly signers: EncodedSigners };

export function encodeSigners<Value extends Aggregate>(value: Value): Encoded<Value> {
  return { ...value, signers: value.signers.encode() };
}

/** Checks the form, not the signature. */
export function decodeSigners<Value extends Aggregate>(
  encoded: Encoded<Value>,
  committee: Committee,
): Value | undefined {
  if (encoded.signature.length !== SIGNATURE_BYTES) return undefined;
  const signers = SignerSet.decode(encoded.signers, committee.size);
  return signers && isCountedAsAgreed(signers, committee)
    ? ({ ...encoded, signers } as unknown as Value)
    : undefined;
}

function isCountedAsAgreed({ multiplicities }: SignerSet, committee: Committee): boolean {
  return !committee.isPlain || multiplicities.every((times) => times === 1);
}

export function claimOf(committee: Committee, certificate: Certificate): Claim {
  const { round, digest, signers, signature } = certificate;
  return { message: voteMessage(committee, round, digest), signers, signature };
}

/** Whether each one holds the valid votes of enough members of this committee. */
export async function verifyCertificates(
  cryptography: Pick<Cryptography, 'verify'>,
  committee: Committee,
  certificates: readonly Certificate[],
  threshold: Threshold = 'quorum',
): Promise<boolean> {
  const plausible = certificates.every(
    ({ round, digest, signers }) =>
      round.epoch === committee.epoch &&
      digest.length === HASH_BYTES &&
      (signers.members.at(-1) ?? 0) < committee.size &&
      isCountedAsAgreed(signers, committee) &&
      reaches(committee, signers.members, threshold),
  );
  if (!plausible) return false;
  const claims = certificates.map((certificate) => claimOf(committee, certificate));
  return claims.length === 0 || cryptography.verify(committee, claims);
}
