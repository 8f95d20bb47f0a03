import type { Committee } from '../../committee/index.js';
import {
  type Certificate,
  type Cryptography,
  decodeSigners,
  encodeSigners,
  verifyCertificates,
} from '../../crypto/index.js';
import { equalBytes, present, sha256, TawaError } from '../../runtime/index.js';
import type { Epoch } from '../../topology/index.js';
import {
  certifiedBy,
  decodeBlock,
  decodeHead,
  type EncodedProof,
  endsEpoch,
  type EpochProof,
  type Head,
  isSameBlock,
  toCommitted,
} from '../chain/index.js';
import type { CommittedBlock, LogProof } from '../types.js';
import { type Checked, checked } from './checked.js';
import { rulesFor } from './rules.js';

type Primitives = Pick<Cryptography, 'verify' | 'hash'>;

export function refuseProof(cause: string): never {
  throw new TawaError('precondition', `The proof is not valid: ${cause}.`);
}

export function decodeHeads(headers: readonly Uint8Array[]): Head[] {
  return headers.map((bytes) => decodeHead(bytes) ?? refuseProof('a header is malformed'));
}

export function isChain(heads: readonly Head[]): boolean {
  return heads.slice(1).every((head, at) => {
    const parent = present(heads[at]);
    return head.height === parent.height + 1 && equalBytes(head.header.parent, parent.hash);
  });
}

export interface Proven {
  /** The blocks that are in the log, lowest first. */
  readonly heads: readonly [Checked<Head>, ...Checked<Head>[]];
  readonly certificate: Checked<Certificate>;
}

/** Returns what the proof shows, or throws what is wrong with it. */
export async function verifyCommitProof(
  cryptography: Primitives,
  committee: Committee,
  proof: EncodedProof,
): Promise<Proven> {
  const rules = rulesFor(committee.settings.commitRule);
  if (proof.links.length !== rules.links)
    refuseProof(`the ${committee.settings.commitRule} rule needs ${rules.links} links`);
  const chain = decodeHeads(proof.chain);
  const trail = [chain.at(-1) ?? refuseProof('it has no header'), ...decodeHeads(proof.links)].reverse();
  if ([...chain, ...trail].some(({ header }) => header.epoch !== committee.epoch)) {
    refuseProof(`a header is not of epoch ${committee.epoch}`);
  }
  if (!isChain(chain)) refuseProof('a header is not the parent of the next');
  const certificates = [proof.certificate, ...trail.map(({ header }) => header.justify)];
  const linked = trail.every(
    (head, at) => certificates[at]?.round.phase === 0 && isSameBlock(certifiedBy(certificates[at]), head),
  );
  if (!linked) refuseProof('a header is not the one that its certificate names');
  if (!rules.commits(trail)) refuseProof('its links skip a view');

  const certificate =
    decodeSigners<Certificate>(proof.certificate, committee) ??
    refuseProof('its signers or its signature are malformed');
  if (!committee.isQuorum(certificate.signers.members)) refuseProof('its signers are not a quorum');
  if (!(await verifyCertificates(cryptography, committee, [certificate])))
    refuseProof('the signature is not that of its signers');
  const [first, ...rest] = chain
    .filter(({ header }) => header.endHeight === 0 || header.endHeight === header.height)
    .map(checked);
  if (!first) refuseProof('the block comes after the end of its epoch');
  return { heads: [first, ...rest], certificate: checked(certificate) };
}

/** Returns the epoch that each proof leads to. */
export async function followEpochs(
  cryptography: Primitives,
  first: Epoch,
  decodeEpoch: (config: Uint8Array) => Epoch,
  proofs: readonly EpochProof[],
): Promise<Epoch[]> {
  const epochs: Epoch[] = [];
  for (const { proof, nextConfig } of proofs) {
    const { committee } = epochs.at(-1) ?? first;
    const [last] = (await verifyCommitProof(cryptography, committee, proof)).heads;
    if (!endsEpoch(last)) refuseProof(`block ${last.height} does not end epoch ${committee.epoch}`);
    if (!equalBytes(last.header.nextEpoch, sha256(nextConfig))) {
      refuseProof(`the configuration after epoch ${committee.epoch} is not the one that the log names`);
    }
    epochs.push(decodeEpoch(nextConfig));
  }
  return epochs;
}

/** Returns the block that the proof shows to be committed, trusting only `first`; or throws why it does not. */
export async function verifyLogProof(
  cryptography: Primitives,
  first: Epoch,
  decodeEpoch: (config: Uint8Array) => Epoch,
  { epochs, proof, body }: LogProof,
): Promise<CommittedBlock> {
  const encode = (plain: LogProof['proof']): EncodedProof => ({
    ...plain,
    certificate: encodeSigners(plain.certificate),
  });
  // Whoever trusts a later committee needs no proof of how it came about.
  const changes = epochs
    .filter((change) => change.proof.certificate.round.epoch >= first.committee.epoch)
    .map((change) => ({ ...change, proof: encode(change.proof) }));
  const { committee } = (await followEpochs(cryptography, first, decodeEpoch, changes)).at(-1) ?? first;
  const [head] = (await verifyCommitProof(cryptography, committee, encode(proof))).heads;
  const block =
    decodeBlock(cryptography, { header: head.headerBytes, body }) ??
    refuseProof('the body is not the one that the header names');
  return toCommitted(block, committee);
}
