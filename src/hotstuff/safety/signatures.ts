import { SignerSet } from '../../committee/index.js';
import {
  type Certificate,
  type Claim,
  claimOf,
  decodeSigners,
  type Encoded,
  encodeSigners,
} from '../../crypto/index.js';
import { equalBytes, sha256 } from '../../runtime/index.js';
import {
  type Block,
  certificateCodec,
  certifiedBy,
  type EpochChange,
  type Head,
  isSameBlock,
} from '../chain/index.js';
import type { BlockTree } from './block-tree.js';
import type { Verifier } from './verifier.js';

/** The most blocks whose signatures are checked together. They then share a sync of the disk too. */
const MAX_RUN = 16;

/** Checks the BLS signatures in blocks. A run of blocks is checked together, which halves the cost of all but the first. */
export class Signatures {
  /** For each block that has been in a run, whether all of that run held. */
  private readonly runs = new WeakMap<Block, boolean>();

  constructor(
    private readonly verifier: Verifier,
    private readonly tree: Pick<BlockTree, 'certificate'>,
  ) {}

  /** If a run fails, each of its blocks is checked alone. */
  async hold(parent: Head, block: Block, waiting: readonly Block[]): Promise<boolean> {
    const run = this.runs.has(block) ? [] : this.runFrom(block, waiting);
    if (run.length > 1) {
      const outcome = await this.areSigned(parent, run);
      for (const each of run) this.runs.set(each, outcome);
    }
    return this.runs.get(block) || this.areSigned(parent, [block]);
  }

  private runFrom(first: Block, waiting: readonly Block[]): Block[] {
    const unchecked = waiting.filter((block) => !this.runs.has(block));
    const run: Block[] = [];
    for (let last: Block | undefined = first; last && run.push(last) < MAX_RUN;) {
      const { hash }: Block = last;
      last = unchecked.find(({ header }) => equalBytes(header.parent, hash));
    }
    return run;
  }

  /** Each block is the child of the one before. */
  private async areSigned(parent: Head, run: readonly Block[]): Promise<boolean> {
    const { verifier, tree } = this;
    const known = [...certificatesOf(parent), ...(tree.certificate ? [encodeSigners(tree.certificate)] : [])];
    const claims: Claim[] = [];
    for (const block of run) {
      const ofBlock = claimsOf(verifier, block, known);
      if (!ofBlock) return false;
      claims.push(...ofBlock);
    }
    return claims.length === 0 || verifier.cryptography.verify(verifier.committee, claims);
  }
}

function certificatesOf({ header: { justify, closings } }: Head): readonly Encoded<Certificate>[] {
  return justify ? [justify, ...closings] : closings;
}

function isSameCertificate(left: Encoded<Certificate>, right: Encoded<Certificate>): boolean {
  return (
    isSameBlock(certifiedBy(left), certifiedBy(right)) &&
    equalBytes(certificateCodec.encode(left), certificateCodec.encode(right))
  );
}

/**
 * Undefined if one is malformed, or a certificate has no quorum.
 *
 * @param known Certificates that have been checked, or are claimed already. The block's are added.
 */
function claimsOf(verifier: Verifier, block: Block, known: Encoded<Certificate>[]): Claim[] | undefined {
  const { committee } = verifier;
  const { header, body } = block;
  const claims: (Claim | undefined)[] = [];
  for (const encoded of certificatesOf(block)) {
    if (known.some((other) => isSameCertificate(other, encoded))) continue;
    known.push(encoded);
    const certificate = verifier.decodeCertificate(encoded);
    claims.push(certificate && claimOf(committee, certificate));
  }
  if (body.change) {
    const change = decodeSigners<EpochChange>(body.change, committee);
    claims.push(
      change && {
        signers: change.signers,
        signature: change.signature,
        message: verifier.statement('epoch', 0, sha256(change.config)),
      },
    );
  }
  if (
    !claims.every((claim): claim is Claim => claim !== undefined && committee.isQuorum(claim.signers.members))
  )
    return undefined;
  if (header.beacon.length === 0) return claims;
  // Only the compressed spelling: a second one would give the proposer a choice of seeds.
  const beacon = decodeSigners<Claim>(
    {
      message: verifier.statement('beacon', header.view),
      signers: SignerSet.of(header.proposer).encode(),
      signature: header.beacon,
    },
    committee,
  );
  return beacon && [...claims, beacon];
}
