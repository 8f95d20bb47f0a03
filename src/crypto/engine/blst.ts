import { createRequire } from 'node:module';
import type * as Blst from 'blst';
import { present } from '../../runtime/index.js';
import type { Backend } from './backend.js';

/** The native library, or undefined on a platform that it has no binary for. */
export function loadBlst(): typeof Blst | undefined {
  try {
    return createRequire(import.meta.url)('blst') as typeof Blst;
  } catch {
    return undefined;
  }
}

export function blstBackend(): Backend<Blst.PublicKey, Blst.Signature> {
  const blst = present(loadBlst(), 'blst');
  return {
    keys: {
      decode: (bytes) => blst.PublicKey.fromBytes(bytes),
      encode: (key) => key.toBytes(),
      sum: (keys) => blst.aggregatePublicKeys(keys),
    },
    signatures: {
      decode: (bytes) => blst.Signature.fromBytes(bytes),
      encode: (signature) => signature.toBytes(),
      sum: (signatures) => blst.aggregateSignatures(signatures),
    },
    inSubgroup(key) {
      try {
        key.keyValidate();
        return true;
      } catch {
        return false;
      }
    },
    signerOf(secret) {
      const key = blst.SecretKey.fromBytes(secret);
      return (message) => key.sign(message).toBytes();
    },
    verify(batch) {
      const sets = batch.map(({ message, key, signature }) => ({ msg: message, pk: key, sig: signature }));
      // Random coefficients let several claims share one final exponentiation; for one they only add work.
      if (sets.length > 1) return blst.verifyMultipleAggregateSignatures(sets, false, true);
      return sets.every(({ msg, pk, sig }) => blst.verify(msg, pk, sig, false, true));
    },
  };
}
