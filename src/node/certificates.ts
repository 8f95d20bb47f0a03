/** Certificates as the API shows them: plain lists in place of a `SignerSet`. */
import { MAX_MULTIPLICITY, SignerSet } from '../committee/index.js';
import { type Certificate as Inner, SIGNATURE_BYTES } from '../crypto/index.js';
import { HASH_BYTES } from '../runtime/index.js';
import type { Certificate } from './api.js';
import { checkRound } from './checks.js';

export function showCertificate({ round, digest, signers, signature }: Inner): Certificate {
  const { epoch, view, sequence, phase } = round;
  return {
    round: { epoch, view, sequence, phase },
    digest,
    signers: [...signers.members],
    multiplicities: [...signers.multiplicities],
    signature,
  };
}

/** Checks the form, not the signature. */
export function readCertificate(certificate: Certificate): Inner | undefined {
  const { digest, signers, multiplicities, signature } = certificate;
  const round = checkRound(certificate.round);
  const wellFormed =
    digest.length === HASH_BYTES &&
    signature.length === SIGNATURE_BYTES &&
    signers.length > 0 &&
    signers.length === multiplicities.length &&
    signers.every((member, at) => Number.isInteger(member) && member > (signers[at - 1] ?? -1)) &&
    multiplicities.every((times) => Number.isInteger(times) && times >= 1 && times <= MAX_MULTIPLICITY);
  if (!wellFormed) return undefined;
  const entries = signers.map((member, at) => [member, multiplicities[at] as number] as const);
  return { round, digest, signature, signers: SignerSet.from(entries) };
}
