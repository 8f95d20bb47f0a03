import { randomBytes } from 'node:crypto';
import { bls12_381 } from '@noble/curves/bls12-381.js';
import { ed25519 } from '@noble/curves/ed25519.js';
import type { Committee, Member } from '../committee/index.js';
import { quote, type Source } from '../input/index.js';
import { sha256, TawaError, toHex } from '../runtime/index.js';
import { loadBlst } from './engine/blst.js';
import { findBadProof, type KeyFault, POSSESSION_TAG, type PublicKeys } from './engine/possession.js';
import { nodeKeyOf } from './node-key.js';

export interface SecretKeys {
  /** 32 bytes, from which the Ed25519 key derives. */
  readonly nodeSeed: Uint8Array;
  /** A scalar in 32 big-endian bytes. Absent where the host keeps its key. */
  readonly blsSecret?: Uint8Array;
}

const FAULTS: Readonly<Record<KeyFault['field'], string>> = {
  blsKey: 'is not a valid BLS12-381 public key',
  possession: 'does not prove possession of its blsKey',
  nodeKey: 'is not a valid Ed25519 public key',
};

/** Members whose keys have passed, so that a new epoch pays only for those who join. */
const proven = new Set<string>();
const MAX_PROVEN = 1 << 16;

const bls = bls12_381.longSignatures;

export function generateKeys(): Required<SecretKeys> {
  return { nodeSeed: new Uint8Array(randomBytes(32)), blsSecret: bls12_381.utils.randomSecretKey() };
}

export function isBlsSecret(bytes: Uint8Array): boolean {
  return bytes.length === 32 && bls12_381.fields.Fr.isValidNot0(BigInt(`0x${toHex(bytes)}`));
}

/** The message never holds a secret. */
export function checkSecretKeys({ nodeSeed, blsSecret }: SecretKeys): void {
  if (nodeSeed.length !== 32) throw new TawaError('invalid', 'The node seed must have 32 bytes');
  if (blsSecret && !isBlsSecret(blsSecret)) {
    throw new TawaError(
      'invalid',
      'The BLS secret key must have 32 bytes, and lie between 1 and the group order',
    );
  }
}

export function blsKeyOf(blsSecret: Uint8Array): Uint8Array {
  const key = loadBlst()?.SecretKey.fromBytes(blsSecret).toPublicKey() ?? bls.getPublicKey(blsSecret);
  return key.toBytes();
}

/** The proof is slow to make; `nodeKeyOf` and `blsKeyOf` give the keys alone. */
export function publicKeys(keys: SecretKeys): PublicKeys {
  checkSecretKeys(keys);
  if (!keys.blsSecret)
    throw new TawaError('precondition', 'The host keeps the BLS key, and must supply its proof');
  const blsKey = blsKeyOf(keys.blsSecret);
  const possession = bls.sign(bls.hash(blsKey, POSSESSION_TAG), keys.blsSecret).toBytes();
  return { blsKey, possession, nodeKey: nodeKeyOf(keys.nodeSeed) };
}

/**
 * Rejects unless every member's keys are valid points and its proof of possession holds. Without that, one
 * member could choose a key that cancels the others' and forge a certificate alone. It runs off the event loop.
 *
 * @param source The committee's file, for the refusal to name a line.
 */
export async function checkPossession(committee: Pick<Committee, 'members'>, source?: Source): Promise<void> {
  const unproven = committee.members.filter((member) => !proven.has(fingerprint(member)));
  const badNodeKey = unproven.findIndex(({ nodeKey }) => !isNodeKey(nodeKey));
  const fault: KeyFault | undefined =
    badNodeKey >= 0 ? { at: badNodeKey, field: 'nodeKey' } : await findBadProof(unproven);
  if (fault) {
    const member = unproven[fault.at] as Member;
    const message = `the ${fault.field} of ${quote(member.name)} ${FAULTS[fault.field]}; copy the entry again from its owner`;
    source?.fail(['members', committee.members.indexOf(member), fault.field], message);
    throw new TawaError('invalid', `In the committee, ${message}`);
  }
  if (proven.size + unproven.length > MAX_PROVEN) proven.clear();
  for (const member of unproven) proven.add(fingerprint(member));
}

function fingerprint({ blsKey, possession, nodeKey }: PublicKeys): string {
  return toHex(sha256([blsKey, possession, nodeKey].map(toHex).join()));
}

/** Anyone can sign under a point of small order. */
function isNodeKey(nodeKey: Uint8Array): boolean {
  try {
    return !ed25519.Point.fromBytes(nodeKey).isSmallOrder();
  } catch {
    return false;
  }
}
