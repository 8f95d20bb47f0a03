/** Certificates as the API shows them: plain lists in place of a `SignerSet`. */
import { isDeepStrictEqual } from 'node:util';
import type { Committee } from '../../committee/index.js';
import { MAX_MULTIPLICITY, SignerSet } from '../../committee/signer-set.js';
import { SIGNATURE_BYTES } from '../../crypto/cryptography.js';
import type { Certificate as Inner } from '../../crypto/index.js';
import { HASH_BYTES, TawaError } from '../../runtime/index.js';
import type { Certificate, Round, Tally } from './types.js';
import { checkRound } from './checks.js';

/** @param committee Given where the certificate is to have its bitmap, if the committee's are plain. */
export function showCertificate(
  { round, digest, signers, signature }: Inner,
  committee?: Committee,
): Certificate {
  const { epoch, view, sequence, phase } = round;
  return {
    round: { epoch, view, sequence, phase },
    digest,
    signers: [...signers.members],
    multiplicities: [...signers.multiplicities],
    signature,
    ...(committee?.isPlain && { bitmap: bitmapOf(signers.members, committee.size) }),
  };
}

export function showTally(round: Round, sums: readonly Inner[], committee: Committee): Tally {
  const votes = sums.map((sum) => ({
    certificate: showCertificate(sum, committee),
    weight: committee.weightOf(sum.signers.members),
  }));
  return { round, votes: votes.sort((left, right) => Number(right.weight - left.weight)) };
}

function bitmapOf(members: readonly number[], size: number): Uint8Array {
  const bitmap = Buffer.alloc(Math.ceil(size / 8));
  for (const member of members) bitmap[member >> 3] = (bitmap[member >> 3] as number) | (1 << (member & 7));
  return bitmap;
}

/** A bitmap beside a list must say the same, or two readers of one certificate would see different signers. */
function signersOf({
  signers,
  multiplicities,
  bitmap,
}: Certificate): Pick<Certificate, 'signers' | 'multiplicities'> | undefined {
  if (bitmap === undefined || bitmap?.length === 0) return { signers, multiplicities };
  if (!(bitmap instanceof Uint8Array) || bitmap.length > MAX_BITMAP_BYTES) return undefined;
  const set = [...Array(bitmap.length * 8).keys()].filter(
    (member) => (bitmap[member >> 3] as number) & (1 << (member & 7)),
  );
  const given = { signers: set, multiplicities: set.map(() => 1) };
  const isAlone = signers?.length === 0 && multiplicities?.length === 0;
  return isAlone || isDeepStrictEqual({ signers, multiplicities }, given) ? given : undefined;
}

/** gRPC carries a signer as a `uint32`, and would wrap a larger one round to a member. */
const MAX_SIGNER = 2 ** 32 - 1;
/** Of a million members. */
const MAX_BITMAP_BYTES = 1 << 17;

/**
 * Checks the form, not the signature, and throws if the certificate or its round is missing or out of range.
 * Returns a copy, which the caller's later changes cannot reach.
 */
export function readCertificate(certificate: Certificate): Inner | undefined {
  if (!certificate) throw new TawaError('invalid', 'the certificate is missing');
  const { digest, signature } = certificate;
  const { signers = [], multiplicities = [] } = signersOf(certificate) ?? {};
  const round = checkRound(certificate.round);
  const wellFormed =
    isBytes(digest, HASH_BYTES) &&
    isBytes(signature, SIGNATURE_BYTES) &&
    isListWithin(signers, 0, MAX_SIGNER) &&
    isListWithin(multiplicities, 1, MAX_MULTIPLICITY) &&
    signers.length === multiplicities.length &&
    signers.every((member, at) => member > (signers[at - 1] ?? -1));
  if (!wellFormed) return undefined;
  const entries = signers.map((member, at) => [member, multiplicities[at] as number] as const);
  return {
    round,
    digest: Buffer.from(digest),
    signature: Buffer.from(signature),
    signers: SignerSet.from(entries),
  };
}

function isBytes(bytes: Uint8Array, length: number): boolean {
  return bytes instanceof Uint8Array && bytes.length === length;
}

/** Whether it holds whole numbers in that range, and at least one. `every` would pass over a hole in the list. */
function isListWithin(list: readonly number[], least: number, most: number): boolean {
  const isWrong = (value: number): boolean => !Number.isInteger(value) || value < least || value > most;
  return Array.isArray(list) && list.length > 0 && list.findIndex(isWrong) < 0;
}
