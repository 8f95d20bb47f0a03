import { SignerSet } from '../committee/index.js';
import { type Certificate, type Claim, claimOf, decodeSigners, type Encoded } from '../crypto/index.js';
import { sha256, toHex } from '../runtime/index.js';
import type { Block, Head } from './block.js';
import type { Context } from './context.js';
import { certificateCodec, type EpochChange } from './messages.js';

/**
 * Whether all BLS signatures in a run of blocks hold, each block being the child of the one before. They are checked
 * together, which halves the cost of each but the first.
 */
export async function areSigned(context: Context, parent: Head, run: readonly Block[]): Promise<boolean> {
  const claims: Claim[] = [];
  for (const [at, block] of run.entries()) {
    const ofBlock = claimsOf(context, run[at - 1] ?? parent, block);
    if (!ofBlock) return false;
    claims.push(...ofBlock);
  }
  return claims.length === 0 || context.cryptography.verify(context.committee, claims);
}

/** Those that its parent does not already hold. Undefined if one is malformed, or a certificate has no quorum. */
function claimsOf(context: Context, parent: Head, { header, body }: Block): Claim[] | undefined {
  const { committee } = context;
  const certificatesOf = (of: typeof header): Encoded<Certificate>[] => [
    ...(of.justify ? [of.justify] : []),
    ...of.closings,
  ];
  const keyOf = (certificate: Encoded<Certificate>): string => toHex(certificateCodec.encode(certificate));
  const checked = new Set(certificatesOf(parent.header).map(keyOf));
  const claims: (Claim | undefined)[] = [];
  for (const encoded of certificatesOf(header)) {
    if (checked.size === checked.add(keyOf(encoded)).size) continue;
    const certificate = context.decodeCertificate(encoded);
    claims.push(certificate && claimOf(committee, certificate));
  }
  if (body.change) {
    const change = decodeSigners<EpochChange>(body.change, committee);
    claims.push(
      change && {
        signers: change.signers,
        signature: change.signature,
        message: context.statement('epoch', 0, sha256(change.config)),
      },
    );
  }
  if (
    !claims.every((claim): claim is Claim => claim !== undefined && committee.isQuorum(claim.signers.members))
  )
    return undefined;
  if (header.beacon.length === 0) return claims;
  if (header.proposer >= committee.size) return undefined;
  // Only the compressed spelling: a second one would give the proposer a choice of seeds.
  const beacon = decodeSigners<Claim>(
    {
      message: context.statement('beacon', header.view),
      signers: SignerSet.of(header.proposer).encode(),
      signature: header.beacon,
    },
    committee,
  );
  return beacon && [...claims, beacon];
}
