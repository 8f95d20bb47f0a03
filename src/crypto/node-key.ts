/** Ed25519, on Node's own implementation. */
import { createPrivateKey, createPublicKey, type KeyObject, verify } from 'node:crypto';
import { toHex } from '../runtime/index.js';

/** The DER that stands before the 32 bytes of a seed (PKCS #8) and of a public key (SPKI), from RFC 8410. */
const SEED_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');
const KEY_PREFIX = Buffer.from('302a300506032b6570032100', 'hex');

const MAX_CACHED_KEYS = 4096;
const cachedKeys = new Map<string, KeyObject>();

export function privateKeyOf(nodeSeed: Uint8Array): KeyObject {
  return createPrivateKey({ key: Buffer.concat([SEED_PREFIX, nodeSeed]), format: 'der', type: 'pkcs8' });
}

export function nodeKeyOf(nodeSeed: Uint8Array): Uint8Array {
  const der = createPublicKey(privateKeyOf(nodeSeed)).export({ format: 'der', type: 'spki' });
  return new Uint8Array(der.subarray(KEY_PREFIX.length));
}

export function verifyNode(nodeKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean {
  if (nodeKey.length !== 32) return false;
  const hex = toHex(nodeKey);
  let key = cachedKeys.get(hex);
  if (!key) {
    if (cachedKeys.size >= MAX_CACHED_KEYS) cachedKeys.clear();
    key = createPublicKey({ key: Buffer.concat([KEY_PREFIX, nodeKey]), format: 'der', type: 'spki' });
    cachedKeys.set(hex, key);
  }
  return verify(null, message, key, signature);
}
