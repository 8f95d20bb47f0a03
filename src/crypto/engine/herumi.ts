import { PublicKey, SecretKey, Signature } from '@chainsafe/bls/herumi';
import { type Backend, type Group } from './backend.js';

interface Point {
  clone(): this;
  add(other: this): void;
  serialize(): Uint8Array;
}

/** Works on the bare points, since their wrappers throw at infinity, which a partial sum may be. */
function groupOf<Bare extends Point>(decode: (bytes: Uint8Array) => Bare): Group<Bare> {
  return {
    decode,
    encode: (point) => point.serialize(),
    sum(points) {
      const sum = (points[0] as Bare).clone();
      for (const point of points.slice(1)) sum.add(point);
      return sum;
    },
  };
}

/** WebAssembly, which runs anywhere and is several times slower than blst. */
export const herumiBackend: Backend<PublicKey['value'], Signature['value']> = {
  keys: groupOf((bytes) => PublicKey.fromBytes(bytes).value),
  signatures: groupOf((bytes) => Signature.fromBytes(bytes).value),
  inSubgroup: (key) => key.isValidOrder(),
  signerOf(secret) {
    const key = SecretKey.fromBytes(secret).value;
    return (message) => key.sign(message).serialize();
  },
  // Each signature is a sum of points whose subgroup was checked as they were decoded.
  verify: (batch) => batch.every(({ message, key, signature }) => key.verify(signature, message)),
};
