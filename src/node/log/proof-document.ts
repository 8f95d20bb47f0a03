/** A commit proof as JSON. docs/commands.md describes the fields. */
import { z } from 'zod';
import type { Cryptography } from '../../crypto/index.js';
import {
  type CommitProof,
  type CommittedBlock,
  type LogProof,
  verifyLogProof,
} from '../../hotstuff/index.js';
import { quote } from '../../input/index.js';
import { TawaError, toHex } from '../../runtime/index.js';
import { decodeEpoch, type Epoch } from '../../topology/index.js';
import {
  bytesOf,
  hex,
  readCertificate,
  readDocument,
  requireAsShown,
  round,
  showCertificate,
  whole,
} from '../api/index.js';

export const PROOF_FORMAT = 'tawa-commit-proof/1';

const commit = z.strictObject({
  headers: z.array(hex),
  links: z.array(hex),
  certificate: z.strictObject({
    round,
    digest: hex,
    signers: z.array(whole),
    multiplicities: z.array(whole),
    signature: hex,
  }),
});

const schema = z.strictObject({
  format: z.literal(PROOF_FORMAT),
  chain: z.string(),
  height: whole,
  epoch: whole,
  view: whole,
  hash: hex,
  ...commit.shape,
  epochs: z.array(z.strictObject({ ...commit.shape, nextConfig: hex })),
  transactions: z.array(hex),
  body: hex,
});

export type ProofDocument = z.infer<typeof schema>;

export function transactionsOf(block: CommittedBlock): Uint8Array[] {
  return block.batches.flatMap((batch) => batch.transactions());
}

export function proofDocument(chain: string, block: CommittedBlock, proof: LogProof): ProofDocument {
  return {
    format: PROOF_FORMAT,
    chain,
    height: block.height,
    epoch: block.epoch,
    view: block.view,
    hash: toHex(block.hash),
    ...showCommit(proof.proof),
    epochs: proof.epochs.map((end) => ({ ...showCommit(end.proof), nextConfig: toHex(end.nextConfig) })),
    transactions: transactionsOf(block).map(toHex),
    body: toHex(proof.body),
  };
}

/** Throws a `TawaError` that says why, unless every field of the document is proven. */
export async function checkProofDocument(
  cryptography: Cryptography,
  genesis: Epoch,
  value: unknown,
): Promise<ProofDocument> {
  const shown = readDocument(value, 'the proof', schema);
  const { chain } = genesis.committee;
  if (shown.chain !== chain) {
    throw new TawaError(
      'invalid',
      `it is of the chain ${quote(shown.chain)}, but the committee is of ${quote(chain)}`,
    );
  }
  const proof: LogProof = {
    epochs: shown.epochs.map((end) => ({ proof: readCommit(end), nextConfig: bytesOf(end.nextConfig) })),
    proof: readCommit(shown),
    body: bytesOf(shown.body),
  };
  const block = await verifyLogProof(cryptography, genesis, decodeEpoch, proof);
  requireAsShown(shown, proofDocument(chain, block, proof));
  return shown;
}

function showCommit({ chain, links, certificate }: CommitProof): z.infer<typeof commit> {
  const { round, digest, signers, multiplicities, signature } = showCertificate(certificate);
  return {
    headers: chain.map(toHex),
    links: links.map(toHex),
    certificate: {
      round,
      digest: toHex(digest),
      signers: [...signers],
      multiplicities: [...multiplicities],
      signature: toHex(signature),
    },
  };
}

function readCommit({ headers, links, certificate: shown }: z.infer<typeof commit>): CommitProof {
  const certificate = readCertificate({
    ...shown,
    digest: bytesOf(shown.digest),
    signature: bytesOf(shown.signature),
  });
  if (!certificate) throw new TawaError('invalid', 'its certificate is malformed');
  return { chain: headers.map(bytesOf), links: links.map(bytesOf), certificate };
}
